title: Doubling the load on a server that needs 15 ms
queue: M/M/1
service: {mean: 0.015}
quantities: [utilization, T]
values: {lambda: 60}     # a second; compare with --set lambda=30
