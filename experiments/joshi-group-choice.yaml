# Joshi, Fig. 12: twenty disks in groups, with a read sent to a random group, the better of two, or the best of all.
#
# The paper's text does not give n. kofn compares groups by their number of requests.
storage: { code: mds, n: 5, groups: 4 }
reads:
  rate: 1/s
  policy: fork-join
  service: { distribution: exponential, mean: 8s } # μ = 1/8
run:
  requests: 200000
  optimumPer: [reads.groupSample]
sweep:
  reads.groupSample: [1, 2, 4] # d
  storage.k: [1, 2, 3, 4, 5]
