# Joshi, Fig. 3: mean latency of (10,k) fork-join against k, with bounds, at three service rates.
#
# The paper's μ = 3, 1 and 1/8 give loads of 3%, 10% and 80%. Only the last has its optimum above k = 1.
storage: { code: mds, n: 10 }
reads:
  rate: 1/s
  policy: fork-join
  service: { distribution: exponential }
run:
  requests: 300000
  optimumPer: [reads.service.mean]
sweep:
  reads.service.mean: [333.333ms, 1s, 8s] # 1/μ
  storage.k: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
