title: Pollaczek–Khinchine by the embedded chain
queue: M/G/1
method: embedded
quantities: [N, T, Wq]
