title: Several servers and Erlang's delay formula
queue: M/M/c
