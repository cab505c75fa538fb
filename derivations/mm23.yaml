title: Two servers with room for three
queue: M/M/2/3
