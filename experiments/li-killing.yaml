# Li, Fig. 6: batch sampling against redundant requests with killing, with independent and with equal task times.
#
# Killing is fork-join: ask all four holders, and cancel the rest once two have answered. The load is the rate over 1,000.
storage: { code: mds, n: 4, k: 2, objects: 1000000 }
cluster: { nodes: 1000 }
reads:
  service: { distribution: exponential, mean: 1s }
run:
  requests: 200000
  optimumPer: [reads.rate, reads.service.correlation]
sweep:
  reads.policy: [least-loaded, fork-join]
  reads.service.correlation: [0, 1]
  reads.rate: [100/s, 300/s, 500/s, 600/s, 700/s, 900/s]
