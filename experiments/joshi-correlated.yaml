# Joshi, Fig. 9: (10,k) fork-join when the tasks of a read take similar times.
#
# With a correlation of 1 all ten tasks end together, so redundancy gains nothing and only smaller pieces help.
storage: { code: mds, n: 10 }
reads:
  rate: 1/s
  policy: fork-join
  service: { distribution: exponential, mean: 333.333ms } # μ = 3
run:
  requests: 100000
  optimumPer: [reads.service.correlation]
sweep:
  reads.service.correlation: [0, 0.5, 1] # δ
  storage.k: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
