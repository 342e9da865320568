# Hedged reads: how long to wait for three pieces before asking the other three nodes?
#
# No wait is fork-join, which wastes work when tasks have a least time. A long wait leaves the tail uncut.
storage: { code: mds, n: 6, k: 3 }
reads:
  rate: 20/s
  policy: hedged
  service: { distribution: pareto, shape: 2.5, mean: 120ms }
run:
  objective: read.p99
  requests: 200000
sweep:
  reads.hedgeAfter: [0s, 25ms, 50ms, 75ms, 100ms, 200ms, 400ms]
