# Mixed sizes on spinning disks: does it pay to keep the small objects as copies, and code only the large ones?
#
# Under 8+3, a read of 64 KiB costs eight seeks. As a copy it costs one, and small objects are a small share of the bytes.
# The disks are those of hdd.yaml.
storage:
  k: 8
  m: 3
  placement: shuffled
  sizes:
    - { size: 64KiB, share: 80% }
    - { size: 16MiB, share: 20% }
cluster: { nodes: 48 }
reads:
  rate: 350/s
  policy: data-first
  range: { size: 1MiB, share: 33% }
  service: { setup: { distribution: lognormal, mean: 11.56ms, sigma: 0.3 }, bandwidth: 255MB/s }
run: { objective: read.p99, requests: 200000 }
sweep:
  - { storage.sizes.0.k: 8, storage.sizes.0.m: 3 }
  - { storage.sizes.0.k: 1, storage.sizes.0.m: 2 }
