title: Constant service times
queue: M/D/1
method: transform
quantities: [pgf, Wq, 'pi[1]', 'pi[2]']
