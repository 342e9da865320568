# Joshi, live in a minute: (6,k) fork-join at 60% load.
storage: { code: mds, n: 6 }
reads:
  rate: 8/s
  policy: fork-join
  service: { distribution: exponential, mean: 450ms } # a piece takes 75 ms at k = 6
run:
  duration: 15s
  requests: 500000
sweep:
  storage.k: [1, 3, 6]
