title: M/M/1 as a case of M/G/1
queue: M/G/1
service: {distribution: exponential, rate: mu}
quantities: [pgf, 'pi[n]', P(T > t)]
