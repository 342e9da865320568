# Jinan, Figs. 2 and 3: how many servers can still help as a download proceeds, beside the bound and eq. (5).
#
# Each server holds a quarter of the object on average. See the chart `useful-nodes`. The paper goes on to 1,000
# fragments, which would be more pieces than kofn's 4,096.
storage:
  code: repetition
  placement: random
  objects: 1000000 # each is placed anew, so the mean is over placements
reads:
  arrivals: isolated
  policy: fork-join
  service: { distribution: exponential, mean: 100000s }
run:
  requests: 2000
sweep:
  - { cluster.nodes: 8, storage.k: 8, storage.n: 16 }
  - { cluster.nodes: 20, storage.k: 20, storage.n: 100 }
  - { cluster.nodes: 48, storage.k: 48, storage.n: 576 }
  - { cluster.nodes: 100, storage.k: 100, storage.n: 2500 }
