title: Machine repair
queue: M/M/1/M/M
