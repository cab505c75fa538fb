title: Voice before data
queue: M/G/1
priority: preemptive     # or nonpreemptive, or none; swap the classes for the other two orders
classes:
  voice: {arrivals: {rate: lambda_1}, service: {rate: mu_1}}
  data: {arrivals: {rate: lambda_2}, service: {rate: mu_2}}
method: residual
quantities: ['T[voice]', 'T[data]']
