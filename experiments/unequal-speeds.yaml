# One slow node among six: which read policy copes?
#
# Random and round-robin reads send the slow node its full share, so it saturates first.
storage: { code: mds, n: 6, k: 3 }
cluster:
  speeds: [1, 1, 1, 1, 1, 0.4]
reads:
  service: { distribution: exponential, mean: 150ms }
run:
  requests: 100000
sweep:
  reads.policy: [fork-join, least-loaded, random, round-robin]
  reads.rate: [4/s, 8/s, 12/s, 14/s, 20/s, 28/s]
