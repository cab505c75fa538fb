title: An approximation for G/G/1
queue: G/G/1     # --method kingman gives Kingman's
quantities: [Wq, T]
