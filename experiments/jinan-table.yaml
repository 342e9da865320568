# Jinan, Table I and Fig. 3: download time when B servers hold R copies of V fragments, placed at random.
#
# B is cluster.nodes, V is k, and V × R is n. The table has 26936.3, 14922.4, 9915.83 and 7324.77, and no unit: a mean of
# 100,000 s for the whole object is the scale that gives them.
storage:
  code: repetition
  placement: random
  objects: 1000000 # each is placed anew, so the mean is over placements
reads:
  arrivals: isolated
  policy: fork-join
  service: { distribution: exponential, mean: 100000s }
run:
  requests: 100000
sweep:
  - { cluster.nodes: 8, storage.k: 8, storage.n: 16 }
  - { cluster.nodes: 12, storage.k: 12, storage.n: 36 }
  - { cluster.nodes: 16, storage.k: 16, storage.n: 64 }
  - { cluster.nodes: 20, storage.k: 20, storage.n: 100 }
