# HDFS loses a DataNode: how long until every block has three replicas again?
#
# From reading about HDFS only. It was never run against kofn, and the times are only an example. It leaves out the
# NameNode, which hands out work only every few seconds, and HDFS's way of putting three replicas on two racks.
storage:
  k: 1
  m: 2 # dfs.replication less one
  data: 50TB
  objectSize: 128MiB # dfs.blocksize. Each block is placed on its own, so there are no placement groups.
  placement: shuffled
  failureDomain: host # one replica to a DataNode
cluster:
  nodes: 32 # disks
  hosts: 8 # DataNodes
  nodeCapacity: 8TB
  hostBandwidth: 10Gbit/s
  recovery:
    after: 630s # 2 × dfs.namenode.heartbeat.recheck-interval + 10 × dfs.heartbeat.interval
    onto: others
    groupsPerNode: 1 # dfs.namenode.replication.max-streams over a DataNode's disks: 1 here is 4 there, where the default is 2
reads:
  rate: 8/s # of whole blocks
  policy: random
  service: &disk { setup: { distribution: exponential, mean: 8ms }, bandwidth: 150MB/s }
writes:
  rate: 1/s
  policy: parallel
  quorum: 1 # dfs.namenode.replication.min
  linger: 1min # the pipeline still waits for every replica that is up
  service: *disk
faults:
  - { at: 0s, kind: lose, host: 0 }
run:
  requests: 100000
  objective: recovery.time
