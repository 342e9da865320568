# A real disk, live only: three copies against (6,4), with no emulated service time.
#
# Run it with --data DIR to choose the disk. All nodes share it, and reads may come from the page cache.
storage: { objects: 64, objectSize: 1MiB }
cluster: { store: disk }
reads:
  rate: 20/s
  policy: random
  service: { distribution: none }
writes:
  rate: 4/s
  service: { distribution: none }
run:
  duration: 15s
sweep:
  - { storage.code: repetition, storage.n: 3, storage.k: 1 }
  - { storage.code: mds, storage.n: 6, storage.k: 4 }
