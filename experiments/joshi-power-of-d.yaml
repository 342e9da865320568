# Joshi, Fig. 7: fork-join against power-of-d and least work left, all at 10× storage.
#
# The paper's text gives neither its codes nor its range of 1/μ. (20,2) has twice the disks of the others, as in its
# argument; (10,1) has the same disks, and so shows what racing the copies gives alone.
storage: { code: mds }
reads:
  rate: 1/s
  load: work-left
  service: { distribution: exponential }
run:
  requests: 200000
  optimumPer: [reads.service.mean]
sweep:
  - { storage.n: 10, storage.k: 1, reads.policy: fork-join, reads.service.mean: &means [1s, 2s, 4s, 6s, 8s] }
  - { storage.n: 20, storage.k: 2, reads.policy: fork-join, reads.service.mean: *means }
  # `sample` is d. Looking at all ten copies is least work left.
  - { storage.n: 10, storage.k: 1, reads.policy: least-loaded, reads.sample: [2, 10], reads.service.mean: *means }
