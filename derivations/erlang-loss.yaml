title: Erlang's loss system
queue: M/M/c/c
