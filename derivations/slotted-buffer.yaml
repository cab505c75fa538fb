title: A slotted buffer for three packets
time: discrete
states: {n: 0..3}
transitions:
  - n -> min(max(n + k - 1, 0), 3): a[k] for k in 0..3
assume: [a_0 + a_1 + a_2 + a_3 = 1]
measures:
  offered: a_1 + 2 a_2 + 3 a_3
  throughput: 1 - a_0 pi[0]
