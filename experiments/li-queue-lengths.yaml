# Li, Proposition 2: the distribution of queue lengths on 1,000 nodes at 90% load, beside the mean-field limit.
#
# See the chart `queue-lengths`.
storage: { code: mds, objects: 1000000 }
cluster: { nodes: 1000 }
reads:
  rate: 900/s
  policy: least-loaded
  service: { distribution: exponential, mean: 1s }
run:
  requests: 1000000
sweep:
  - { storage.n: 2, storage.k: 1 }
  - { storage.n: 4, storage.k: 2 }
  - { storage.n: 8, storage.k: 4 }
