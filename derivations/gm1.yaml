title: General arrivals and the root sigma
queue: G/M/1
quantities: [P_wait, Wq, T, 'pi[n]']
