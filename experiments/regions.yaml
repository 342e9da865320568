# Three regions: what does 6+3 cost in latency, where three copies keep one of each object near the client?
# The delays are one way, and each region is a rack. The disks are those of hdd.yaml.
storage: { objectSize: 1MiB, placement: shuffled, failureDomain: rack }
cluster: { nodes: 36, racks: 3, delays: [2ms, 35ms, 80ms] }
reads:
  rate: 100/s
  policy: nearest
  hedge: p95
  cancel: queued
  service: { setup: { distribution: lognormal, mean: 11.56ms, sigma: 0.3 }, bandwidth: 255MB/s }
run: { objective: read.p99, requests: 200000 }
sweep:
  - { storage.k: 1, storage.m: 2 }
  - { storage.k: 6, storage.m: 3 }
