title: The single-server queue
queue: M/M/1
