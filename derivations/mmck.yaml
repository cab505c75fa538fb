title: Several servers with limited room
queue: M/M/c/K
