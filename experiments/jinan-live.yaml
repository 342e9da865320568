# Jinan, live in a minute: the middle rows of Table I, with fragments of 80 ms and 60 ms.
#
# Reads come one at a time, so there is no rate and no queue of reads. The load here is the share of a download for
# which a node is busy: 56% and 63%.
storage: { code: repetition, placement: random, objects: 256, objectSize: 16KiB }
reads:
  arrivals: isolated
  policy: fork-join
  service: { distribution: exponential, mean: 960ms }
run:
  duration: 25s
  requests: 50000
sweep:
  - { cluster.nodes: 12, storage.k: 12, storage.n: 36 }
  - { cluster.nodes: 16, storage.k: 16, storage.n: 64 }
