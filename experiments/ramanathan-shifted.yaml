# Ramanathan, Fig. 8: requests in the system against the number of copies, with shifted-exponential service.
#
# The parameters are the paper's fit to its own servers. storage.n counts the primary, so it is the paper's n + 1.
storage: { code: repetition, k: 1 }
cluster: { preempt: false }
reads:
  rate: 15/s
  policy: round-robin
  service: { distribution: shifted-exponential, shift: 15ms, mean: 22.348ms } # c + 1/ξ, with ξ = 136.096
writes:
  rate: 0.3/s
  policy: primary-secondary
  service: { distribution: shifted-exponential, shift: 105ms, mean: 185.451ms } # ξ = 12.43
run:
  requests: 500000
  optimumPer: [cluster.priority]
sweep:
  cluster.priority: [write, read]
  storage.n: [1, 2, 3, 4, 5, 7, 10]
