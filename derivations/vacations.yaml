title: A server that takes vacations
queue: M/G/1
vacation: {moments: [EV, EV2]}
method: transform     # or residual
quantities: ['lst[Wq]', Wq]
