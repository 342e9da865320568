# Joshi, Fig. 4: the distribution of latency for (10,k) fork-join, beside a single disk.
#
# See the charts `cdf` and `tails`.
storage: { code: mds }
reads:
  rate: 1/s
  policy: fork-join
  service: { distribution: exponential, mean: 333.333ms } # μ = 3
run:
  requests: 200000
sweep:
  - { storage.n: 10, storage.k: [1, 2, 5, 10] }
  - { storage.n: 1, storage.k: 1 }
