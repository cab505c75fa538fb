title: What holds for any single server
queue: G/G/1
quantities: [in_service, utilization, 'pi[0]', T - Wq]
