# Demo, live: how many fragments should an object on nine nodes be cut into?
#
# A read asks all nine nodes, and is done when k have answered. With k = 1 the nodes race for one read at a time, so a
# slow read holds up the queue. With k = 9 a read waits for the slowest node. The best k lies between.
storage:
  code: mds
  n: 9
reads:
  rate: 17.5/s # 70% of the capacity, at every k
  policy: fork-join
  service: { distribution: exponential, mean: 360ms } # for the whole object: a piece takes 360 ms / k
run:
  warmup: 1s
  duration: 15s
  requests: 500000
sweep:
  storage.k: [1, 3, 7, 9]
