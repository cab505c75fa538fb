title: A server for everyone
queue: M/M/inf
