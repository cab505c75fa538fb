title: Constant service with room for three
queue: M/D/1/3
quantities: ['pi[0]', P_block]
