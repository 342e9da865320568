# Parag, live in a minute: (4,2) repetition against MDS at 60% load.
storage: { n: 4, k: 2 }
reads:
  rate: 8/s
  policy: fork-join
  service: { distribution: exponential, mean: 300ms } # a piece takes 150 ms
run:
  duration: 25s
  requests: 500000
sweep:
  storage.code: [repetition, mds]
