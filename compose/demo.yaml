# The Compose demo: how many fragments should an object on six nodes be cut into?
#
# The demo sweeps k on the stack's nodes while the dashboards watch. The gateway serves k = 3 from the same nodes.
name: compose-demo
storage:
  code: mds
  n: 6
reads:
  rate: 20/s # half of the capacity, at every k
  policy: fork-join
  service: { distribution: exponential, mean: 150ms }
run:
  duration: 45s
  requests: 200000
sweep:
  storage.k: [1, 2, 3, 4, 6]
