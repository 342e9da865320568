# Demo, live: how many copies should a primary with secondaries keep?
#
# A read goes to one copy, so more copies share the read load. A write must reach them all, so more copies make it wait
# for a slower one. The best number lies between.
storage:
  code: repetition
  k: 1
cluster:
  priority: write
  preempt: true
reads:
  rate: 16/s
  policy: random
  service: { distribution: exponential, mean: 25ms }
writes:
  rate: 15/s
  policy: primary-secondary
  service: { distribution: exponential, mean: 25ms }
run:
  warmup: 1s
  duration: 15s
  requests: 500000
sweep:
  storage.n: [1, 2, 7, 12]
