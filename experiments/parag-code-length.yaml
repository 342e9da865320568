# Parag, Fig. 10: repetition against MDS on 24 servers, as the object is cut into more fragments.
storage: { n: 24 }
reads:
  rate: 0.45/s # also the load
  policy: fork-join
  service: { distribution: exponential, mean: 24s } # μ = k/n
run:
  requests: 100000
  optimumPer: [storage.code]
sweep:
  - { storage.code: repetition, storage.k: [1, 2, 3, 4, 6, 8, 12, 24] } # k must divide n
  - { storage.code: mds, storage.k: [1, 2, 3, 4, 6, 8, 12, 16, 20, 24] }
