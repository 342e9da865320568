# Joshi, Fig. 11: twelve disks in groups of n, under exponential and Pareto service.
#
# Each group holds the whole coded object, and a read goes to one group at random. The storage cost is 12 / k.
# The paper's text does not give the Pareto shape.
storage: { code: mds }
reads:
  rate: 1/s
  policy: fork-join
  service: { mean: 333.333ms, shape: 3 } # μ = 3; only the Pareto points use the shape
run:
  requests: 100000
  optimumPer: [reads.service.distribution]
sweep:
  - {
      reads.service.distribution: &laws [exponential, pareto],
      storage.n: 12,
      storage.groups: 1,
      storage.k: [1, 2, 3, 4, 6],
    }
  - { reads.service.distribution: *laws, storage.n: 6, storage.groups: 2, storage.k: [1, 2, 3, 4, 6] }
  - { reads.service.distribution: *laws, storage.n: 4, storage.groups: 3, storage.k: [1, 2, 3, 4] }
