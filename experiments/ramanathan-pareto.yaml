# Ramanathan, Fig. 8: requests in the system against the number of copies, with Pareto service.
#
# The parameters are the paper's fit to its own servers. storage.n counts the primary, so it is the paper's n + 1.
storage: { code: repetition, k: 1 }
cluster: { preempt: false }
reads:
  rate: 15/s
  policy: round-robin
  service: { distribution: pareto, shape: 3.602, mean: 22.149ms } # σ x_m / (σ − 1), with x_m = 16 ms
writes:
  rate: 0.3/s
  policy: primary-secondary
  service: { distribution: pareto, shape: 5.203, mean: 185.689ms } # x_m = 150 ms
run:
  requests: 500000
  optimumPer: [cluster.priority]
sweep:
  cluster.priority: [write, read]
  storage.n: [1, 2, 3, 4, 5, 7, 10]
