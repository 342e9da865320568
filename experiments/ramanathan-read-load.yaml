# Ramanathan, Figs. 4a and 5a: the best number of copies as the read rate rises, under each priority.
#
# storage.n counts the primary, so it is the paper's n + 1. The lowest mean latency is also the fewest requests in the
# system, which is the paper's objective.
storage: { code: repetition, k: 1 }
reads:
  service: { distribution: exponential, mean: 100ms } # μ_r = 10
writes:
  rate: 0.6/s # given for Fig. 5; the paper's text has no rate for Fig. 4
  policy: primary-secondary
  service: { distribution: exponential, mean: 1s } # μ_w = 1
run:
  requests: 100000
  optimumPer: [cluster.priority, cluster.preempt, reads.policy, reads.rate]
sweep:
  - &analysed # the system of the paper's formulas
    cluster.preempt: true
    reads.policy: random
    cluster.priority: [write, read]
    reads.rate: [0.5/s, 1.5/s, 2.5/s, 3.6/s]
    storage.n: [1, 2, 3, 4, 6, 8, 11, 14, 18]
  - <<: *analysed # the system that it simulates
    cluster.preempt: false
    reads.policy: round-robin
