# Write quorums: a write that waits for fewer pieces answers sooner, but reads may find pieces missing.
#
# That takes read priority. In one queue, a read stands behind the piece that it needs.
storage: { code: mds, n: 6, k: 3, objects: 4 } # few, so that reads often meet a write of their object
reads:
  rate: 10/s
  policy: random
  service: { distribution: exponential, mean: 150ms }
writes:
  rate: 5/s
  policy: primary-secondary
  service: { distribution: exponential, mean: 200ms }
run:
  requests: 200000
  optimumPer: [cluster.priority]
sweep:
  cluster.priority: [none, read]
  writes.quorum: [3, 4, 5, 6]
