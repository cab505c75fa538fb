title: Engset's loss system
queue: M/M/c/c/M
