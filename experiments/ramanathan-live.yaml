# Ramanathan, live in a minute: two and three copies under each preemptive priority, at 53% and 65% load.
storage: { code: repetition, k: 1 }
cluster: { preempt: true }
reads:
  rate: 17.5/s
  policy: random
  service: { distribution: exponential, mean: 40ms }
writes:
  rate: 5/s
  policy: primary-secondary
  service: { distribution: exponential, mean: 60ms }
run:
  warmup: 1s
  duration: 12s
  requests: 500000
  optimumPer: [cluster.priority]
sweep:
  cluster.priority: [write, read]
  storage.n: [2, 3]
