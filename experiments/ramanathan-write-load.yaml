# Ramanathan, Figs. 4b and 5b: the best number of copies as the write rate rises, under each priority.
#
# storage.n counts the primary, so it is the paper's n + 1. The lowest mean latency is also the fewest requests in the
# system, which is the paper's objective.
storage: { code: repetition, k: 1 }
reads:
  rate: 3.6/s # given for Fig. 5; the paper's text has no rate for Fig. 4
  service: { distribution: exponential, mean: 100ms } # μ_r = 10
writes:
  policy: primary-secondary
  service: { distribution: exponential, mean: 1s } # μ_w = 1
run:
  requests: 100000
  optimumPer: [cluster.priority, cluster.preempt, reads.policy, writes.rate]
sweep:
  - &analysed # the system of the paper's formulas
    cluster.preempt: true
    reads.policy: random
    cluster.priority: [write, read]
    writes.rate: [0.02/s, 0.1/s, 0.25/s, 0.45/s, 0.6/s]
    storage.n: [1, 2, 3, 4, 6, 8, 11, 14, 18]
  - <<: *analysed # the system that it simulates
    cluster.preempt: false
    reads.policy: round-robin
