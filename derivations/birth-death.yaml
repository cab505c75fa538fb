title: The general birth–death process
states: {n: 0..inf}
transitions:
  - n -> n + 1: lambda[n]
  - n -> n - 1: mu[n]
