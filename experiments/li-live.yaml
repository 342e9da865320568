# Li, live in a minute: batch sampling on 40 nodes at 60% load, two copies against (4,2).
#
# 40 nodes and 1,000 objects are the fewest for which kofn prints the mean-field formula at both points.
storage: { code: mds, objects: 1000, objectSize: 4KiB }
cluster: { nodes: 40 }
reads:
  rate: 120/s
  policy: least-loaded
  service: { distribution: exponential, mean: 200ms }
run:
  duration: 25s
  requests: 500000
sweep:
  - { storage.n: 2, storage.k: 1 }
  - { storage.n: 4, storage.k: 2 }
