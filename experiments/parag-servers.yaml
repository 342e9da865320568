# Parag, Fig. 9: repetition against MDS on more and more servers, at twice the storage.
#
# The paper sets μ = k/n, so the mean grows with n and the load stays at 30%.
reads:
  rate: 0.3/s
  policy: fork-join
  service: { distribution: exponential }
run:
  requests: 100000
  optimumPer: [storage.code]
sweep:
  - { storage.code: [repetition, mds], storage.n: 2, storage.k: 1, reads.service.mean: 2s }
  - { storage.code: [repetition, mds], storage.n: 4, storage.k: 2, reads.service.mean: 4s }
  - { storage.code: [repetition, mds], storage.n: 8, storage.k: 4, reads.service.mean: 8s }
  - { storage.code: [repetition, mds], storage.n: 12, storage.k: 6, reads.service.mean: 12s }
  - { storage.code: [repetition, mds], storage.n: 16, storage.k: 8, reads.service.mean: 16s }
  - { storage.code: [repetition, mds], storage.n: 20, storage.k: 10, reads.service.mean: 20s }
