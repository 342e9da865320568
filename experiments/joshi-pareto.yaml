# Joshi, Fig. 8: (10,k) fork-join under heavy-tailed service; the heavier the tail, the lower the best k.
#
# Of the shapes, the paper's text names only 1.1. That one stops at k = 8: at k = 9 the latency has no variance, and at
# k = 10 no mean, so a simulation would never settle. For the exponential curve see joshi-latency.
storage: { code: mds, n: 10 }
reads:
  rate: 1/s
  policy: fork-join
  service: { distribution: pareto, mean: 333.333ms } # μ = 3
run:
  requests: 100000
  optimumPer: [reads.service.shape]
sweep:
  - { reads.service.shape: 1.1, storage.k: [1, 2, 3, 4, 5, 6, 7, 8] }
  - { reads.service.shape: 2, storage.k: [1, 2, 3, 4, 5, 6, 7, 8, 9] } # no mean at k = 10 either
  - { reads.service.shape: 4, storage.k: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] }
