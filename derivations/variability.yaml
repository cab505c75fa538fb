title: What variation costs
queue: M/G/1
service: {rate: mu, cv: C_s}     # 0 is constant service and 1 is exponential
method: residual
quantities: [Wq, T]
