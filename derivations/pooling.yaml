title: One fast line in place of m slow ones
queue: M/M/1
arrivals: {rate: m lambda}
service: {rate: m mu}
quantities: [N, T]
values: {lambda: 48, mu: 64, m: 24}     # --set m=1 gives one of the separate lines
