# Ceph loses an OSD: how long does the backfill take, and what does it cost the clients?
#
# These settings were run against Ceph 16.2 on ten slowed OSDs: see docs/s3.md. This size and these times are only an
# example. From Ceph 17, mClock's profiles replace the sleep, and were never run.
storage:
  k: 4 # of the erasure-code profile; 1 for a replicated pool
  m: 2 # of the profile, or a replicated pool's size less one
  data: 200TB # STORED in `ceph df`
  objectSize: 4MiB # a RADOS object: rgw_obj_stripe_size
  stripeUnit: 4KiB # stripe_unit
  placement: shuffled
  placementGroups: 512 # pg_num. For a pool that exists, give placementMap: the output of `ceph pg ls-by-pool NAME`.
  failureDomain: host # crush-failure-domain
cluster:
  nodes: 48 # OSDs
  hosts: 8
  nodeCapacity: 12TB
  hostBandwidth: 10Gbit/s
  recovery:
    after: 10min # mon_osd_down_out_interval
    onto: others # the OSD is marked out, and CRUSH moves its shards
    groupsPerNode: 1 # osd_max_backfills
    objectsAtOnce: 1 # fits the runs, although osd_recovery_max_active is 3
    pause: 100ms # osd_recovery_sleep_hdd
    priority: equal # below the OSD's own queues, the disk serves in order of arrival
reads:
  rate: 200/s
  policy: data-first # fast_read off
  cancel: none
  awaitPrimary: true
  service: &disk { setup: { distribution: exponential, mean: 8ms }, bandwidth: 150MB/s } # a seek, and then the shard
writes:
  rate: 40/s
  policy: parallel
  quorum: 5 # min_size, which is k + 1
  linger: 1min # the reply still waits for every OSD that is up
  service: *disk
faults:
  - { at: 0s, kind: lose, node: 0 }
run:
  requests: 300000
  objective: recovery.time
sweep:
  - { cluster.recovery.groupsPerNode: 1 } # Ceph's defaults
  - { cluster.recovery.groupsPerNode: 3, cluster.recovery.pause: 0s }
