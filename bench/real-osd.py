"""`lose` and `recovered`: the two commands with which kofn loses an OSD of tools/with-ceph, and sees it rebuilt.

Each keeps one connection, since a call of `ceph` takes half a second of the CPU that the clusters need.
"""
import json, os, signal, sys, time

began = time.monotonic()
import rados

osd = int(os.environ['KOFN_FAULT_NODE'])
cluster = rados.Rados(conffile=os.environ['CEPH_CONF'])
cluster.connect()


def answer(reply):
    code, out, text = reply
    if code: sys.exit(text)
    return out and json.loads(out)


def ask(prefix, **more):
    return answer(cluster.mon_command(json.dumps(dict(prefix=prefix, format='json', **more)), b''))


def state_of(group):
    return answer(cluster.pg_command(group, json.dumps(dict(prefix='query', pgid=group, format='json')), b''))['state']


if sys.argv[1] == 'lose':
    os.kill(int(os.environ['KOFN_S3_PIDS'].split()[1 + osd]), signal.SIGKILL)
    ask('osd down', ids=[str(osd)], definitely_dead=True)
    time.sleep(max(0, began + float(os.environ['KOFN_FAULT_AFTER']) - time.monotonic()))
    ask('osd out', ids=[str(osd)])
else:
    # A group keeps a temporary set of OSDs while it is backfilled. Without a manager, only its own primary knows more.
    while (osd_map := ask('osd dump'))['pg_temp']: time.sleep(0.25)
    pool = next(pool for pool in osd_map['pools'] if pool['pool_name'] == os.environ['KOFN_FAULT_BUCKET'])
    sys.exit(any(state_of(f"{pool['pool']}.{group:x}") != 'active+clean' for group in range(pool['pg_num'])))
