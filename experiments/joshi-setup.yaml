# Joshi, Section III-C: a setup time for each task puts a floor under the latency of (2k,k) fork-join.
#
# The paper raises the point but gives no figure, so the setup times are kofn's choice.
storage: { code: mds }
reads:
  rate: 1/s
  policy: fork-join
  service: { distribution: exponential, mean: 333.333ms } # μ = 3
run:
  requests: 100000
  optimumPer: [reads.service.setup]
sweep:
  - { storage.n: 2, storage.k: 1, reads.service.setup: &setups [0s, 20ms, 100ms] }
  - { storage.n: 4, storage.k: 2, reads.service.setup: *setups }
  - { storage.n: 10, storage.k: 5, reads.service.setup: *setups }
  - { storage.n: 20, storage.k: 10, reads.service.setup: *setups }
  - { storage.n: 40, storage.k: 20, reads.service.setup: *setups }
