# Coded reads beside writes: how the best k moves as the write rate rises.
#
# A write stores all n pieces, so a low k, with its large pieces, makes writes dear.
storage: { code: mds, n: 6 }
reads:
  rate: 10/s
  policy: fork-join
  service: { distribution: exponential, mean: 150ms }
writes:
  policy: primary-secondary
  service: { distribution: exponential, mean: 200ms }
run:
  requests: 100000
sweep:
  writes.rate: [0, 1/s, 3/s]
  storage.k: [1, 2, 3, 4, 5, 6]
