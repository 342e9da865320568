# Li, Fig. 5: batch sampling on 1,000 nodes, with (2k,k) codes against two copies, beside the mean-field formula.
#
# A read looks at all n holders of its object, and joins the k shortest queues. The load is the rate over 1,000.
storage: { code: mds, objects: 1000000 }
cluster: { nodes: 1000 }
reads:
  policy: least-loaded
  service: { distribution: exponential, mean: 1s }
run:
  requests: 300000
sweep:
  - { storage.n: 2, storage.k: 1, reads.rate: &rates [100/s, 500/s, 700/s, 900/s] }
  - { storage.n: 4, storage.k: 2, reads.rate: *rates }
  - { storage.n: 6, storage.k: 3, reads.rate: *rates }
  - { storage.n: 8, storage.k: 4, reads.rate: *rates }
  - { storage.n: 10, storage.k: 5, reads.rate: *rates }
