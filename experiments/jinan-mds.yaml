# Jinan, Section III-B: repetition against MDS at the same storage, at the sizes of Table I and beyond.
#
# Under MDS any piece helps, so a server is useful until it has sent all that it holds.
storage:
  placement: random
  objects: 1000000 # each is placed anew, so the mean is over placements
reads:
  arrivals: isolated
  policy: fork-join
  service: { distribution: exponential, mean: 100000s }
run:
  requests: 10000
  optimumPer: [cluster.nodes, storage.k, storage.n]
sweep:
  - { storage.code: [repetition, mds], cluster.nodes: 8, storage.k: 8, storage.n: 16 }
  - { storage.code: [repetition, mds], cluster.nodes: 12, storage.k: 12, storage.n: 36 }
  - { storage.code: [repetition, mds], cluster.nodes: 16, storage.k: 16, storage.n: 64 }
  - { storage.code: [repetition, mds], cluster.nodes: 20, storage.k: 20, storage.n: 100 }
  - { storage.code: [repetition, mds], cluster.nodes: 32, storage.k: 32, storage.n: 256 }
  - { storage.code: [repetition, mds], cluster.nodes: 48, storage.k: 48, storage.n: 576 }
