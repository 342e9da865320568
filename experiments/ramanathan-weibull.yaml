# Ramanathan, Fig. 8: requests in the system against the number of copies, with Weibull service.
#
# The parameters are the paper's fit to its own servers. storage.n counts the primary, so it is the paper's n + 1.
storage: { code: repetition, k: 1 }
cluster: { preempt: false }
reads:
  rate: 15/s
  policy: round-robin
  service: { distribution: weibull, shape: 5.814, scale: 23ms }
writes:
  rate: 0.3/s
  policy: primary-secondary
  service: { distribution: weibull, shape: 1.484, scale: 88ms, shift: 105ms }
run:
  requests: 500000
  optimumPer: [cluster.priority]
sweep:
  cluster.priority: [write, read]
  storage.n: [1, 2, 3, 4, 5, 7, 10]
