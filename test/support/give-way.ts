// With KOFN_GIVE_WAY, Linux runs these tests only on a core that nothing else wants, and takes it back at once. So they
// can share a host with tests of real latencies. A worker does this itself, as the runner gives it only a minute to start.
import { execFileSync } from 'node:child_process';

if (process.env.KOFN_GIVE_WAY) execFileSync('chrt', ['--all-tasks', '--idle', '--pid', '0', `${process.pid}`]);
