# Popular objects: two copies against codes of the same cost, as reads crowd onto a few of 1,000 objects.
#
# A longer code spreads a popular object over more of the 40 nodes.
storage: { code: mds, objects: 1000 }
cluster: { nodes: 40 }
reads:
  rate: 120/s
  policy: least-loaded
  service: { distribution: exponential, mean: 100ms }
run:
  requests: 100000
  optimumPer: [reads.zipf]
sweep:
  - { storage.n: 2, storage.k: 1, reads.zipf: &skews [0, 0.8, 1, 1.2] }
  - { storage.n: 4, storage.k: 2, reads.zipf: *skews }
  - { storage.n: 8, storage.k: 4, reads.zipf: *skews }
