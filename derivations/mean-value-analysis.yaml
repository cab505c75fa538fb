title: Mean value analysis
network: closed
population: 6
stations:
  cpu: {service: {mean: 1}}
  disk: {service: {mean: 3}}
  tape: {service: {mean: 6}}
routing:
  cpu -> disk: 2/3
  cpu -> tape: 1/3
  disk -> cpu: 1
  tape -> cpu: 1
method: mva
quantities: [throughput, 'N[cpu]', 'N[disk]', 'N[tape]']
