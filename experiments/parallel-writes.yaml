# Parallel writes against primary-secondary ones: what the extra hop through the primary costs.
storage: { code: repetition, k: 1 }
reads:
  rate: 12/s
  policy: random
  service: { distribution: exponential, mean: 40ms }
writes:
  rate: 5/s
  service: { distribution: exponential, mean: 60ms }
run:
  requests: 200000
  optimumPer: [writes.policy]
sweep:
  writes.policy: [primary-secondary, parallel]
  storage.n: [1, 2, 3, 5, 7]
