# Jinan: random against even placement of the copies, at the sizes of Table I.
#
# Random placement overfills some servers, and can put two copies of a fragment on one. Even placement does neither, but
# here it splits the servers into four sets that share no fragment.
storage:
  code: repetition
  objects: 1000000 # each is placed anew, so the mean is over placements
reads:
  arrivals: isolated
  policy: fork-join
  service: { distribution: exponential, mean: 100000s }
run:
  requests: 30000
  optimumPer: [cluster.nodes, storage.k, storage.n]
sweep:
  - { storage.placement: [random, even], cluster.nodes: 8, storage.k: 8, storage.n: 16 }
  - { storage.placement: [random, even], cluster.nodes: 12, storage.k: 12, storage.n: 36 }
  - { storage.placement: [random, even], cluster.nodes: 16, storage.k: 16, storage.n: 64 }
  - { storage.placement: [random, even], cluster.nodes: 20, storage.k: 20, storage.n: 100 }
