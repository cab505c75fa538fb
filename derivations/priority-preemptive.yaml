title: Preemptive-resume priorities
queue: M/G/1
priority: preemptive
classes: P
quantities: ['T[p]', 'E[T[p]^2]']
