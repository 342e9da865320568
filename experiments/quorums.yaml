# Write quorums: a write that waits for fewer pieces answers sooner, but reads may find pieces missing.
storage: { code: mds, n: 6, k: 3 }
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
sweep:
  writes.quorum: [3, 4, 5, 6]
