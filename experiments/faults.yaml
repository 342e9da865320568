# Latency while one node is dead, and later while another is slow. See the chart `timeline`.
#
# The dead node comes back empty, and its repair loads the others for a while.
storage: { code: mds, n: 5, k: 3, objects: 16 }
reads:
  rate: 16/s
  policy: fork-join
  service: { distribution: exponential, mean: 150ms }
faults: # `at` counts from the end of warm-up
  - { at: 5s, kind: kill, node: 0, for: 10s }
  - { at: 25s, kind: slow, node: 1, factor: 4, for: 10s }
run:
  duration: 40s
  requests: 200000
