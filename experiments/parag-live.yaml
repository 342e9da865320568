# Parag, live in a minute: (4,2) repetition against MDS at 60% load.
storage: { n: 4, k: 2 }
reads:
  rate: 12/s
  policy: fork-join
  service: { distribution: exponential, mean: 200ms } # a piece takes 100 ms
run:
  duration: 25s
  requests: 500000
sweep:
  storage.code: [repetition, mds]
