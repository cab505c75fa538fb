title: Customers who give up waiting
states: {n: 0..inf}
transitions:
  - n -> n + 1: lambda
  - n -> n - 1: min(n, c) mu + max(n - c, 0) theta
waiting: max(n - c, 0)
measures:
  P_abandon: theta Nq/lambda
