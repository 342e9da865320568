# MinIO heals a replaced drive: how long does it take with more workers?
#
# From reading MinIO's source only. Its healing was never run against kofn, and the times are only an example.
storage:
  k: 12
  m: 4 # the parity of MINIO_STORAGE_CLASS_STANDARD
  data: 100TB # of one erasure set. A drive is healed within its set, so the other sets do not matter.
  objectSize: 16MiB
  placement: shuffled # each object's shards start at another drive
cluster:
  nodes: 16 # MINIO_ERASURE_SET_DRIVE_COUNT
  hosts: 4
  nodeCapacity: 12TB
  recovery:
    after: 1d # until someone replaces the drive
    onto: spare # the new drive
    groupsPerNode: 4 # heal drive_workers, at least 4. Without placement groups, this counts objects.
    priority: low # nearest to heal max_io and max_sleep, by which it pauses between objects while clients are busy
reads:
  rate: 20/s
  policy: data-first
  service: &drive { setup: { distribution: exponential, mean: 8ms }, bandwidth: 150MB/s } # a seek, and then the shard
writes:
  rate: 4/s
  policy: parallel
  quorum: 12 # k, or k + 1 where k = m
  linger: 1min # the reply still waits for every drive that is up
  service: *drive
faults:
  - { at: 0s, kind: lose, node: 0 }
run:
  requests: 100000
  objective: recovery.time
sweep:
  cluster.recovery.groupsPerNode: [4, 16]
