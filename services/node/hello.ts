import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { CANCEL_MODES, STORE_KINDS } from '../../core/scenario.ts';
import { isTokenAccepted, parseAddress } from '../access.ts';
import { type Hello, PROTOCOL_VERSION, SETUP_OF_VERSION_1 } from '../wire/protocol.ts';

/** Checked by hand: a schema library would double the start-up time of every node process. */
export function checkHello(value: unknown, token: string | undefined): Hello {
  const hello = (value ?? {}) as Hello;
  if (!Number.isInteger(hello.protocol) || hello.protocol < 1 || hello.protocol > PROTOCOL_VERSION) {
    throw new RunError(
      `it speaks protocol ${PROTOCOL_VERSION}, not ${hello.protocol}. Run the same kofn on both sides.`,
    );
  }
  if (!isTokenAccepted(token, hello.token))
    throw new RunError('the token is missing or wrong. Set KOFN_TOKEN to its token.');
  const { nodes } = hello;
  const setup = { ...SETUP_OF_VERSION_1, ...hello.setup };
  const isWellFormed =
    typeof setup.namespace === 'string' &&
    typeof setup.isTemporary === 'boolean' &&
    typeof setup.preempt === 'boolean' &&
    Number.isInteger(setup.concurrency) &&
    setup.concurrency >= 1 &&
    setup.concurrency <= LIMITS.concurrency &&
    (setup.sharedConcurrency === null || setup.sharedConcurrency >= 1) &&
    CANCEL_MODES.includes(setup.cancel) &&
    ['sent', 'dropped'].includes(setup.latePieces) &&
    STORE_KINDS.includes(setup.store) &&
    ['none', 'read', 'write'].includes(setup.priority) &&
    typeof setup.failureTimeoutSeconds === 'number' &&
    setup.failureTimeoutSeconds > 0 &&
    Array.isArray(setup.peerAddresses) &&
    setup.peerAddresses.length <= LIMITS.liveNodes &&
    setup.peerAddresses.every((address) => typeof address === 'string' && parseAddress(address)) &&
    Array.isArray(nodes) &&
    nodes.every((node) => Number.isInteger(node) && node >= 0 && node < setup.peerAddresses.length);
  if (!isWellFormed) throw new RunError('the hello is malformed.');
  if (setup.sharedConcurrency !== null && nodes.length < setup.peerAddresses.length) {
    throw new RunError(
      'cluster.sharedConcurrency needs all nodes in one process, where no kill, pause or cut-off can strike one alone.',
    );
  }
  checkThreads({ ...hello, setup });
  return { ...hello, setup };
}

/** Node does file work on a pool of threads whose size is fixed at its start. A smaller pool would be a hidden queue. */
function checkThreads({ setup, nodes }: Hello): void {
  const wanted = nodes.length * setup.concurrency;
  const threads = Number(process.env.UV_THREADPOOL_SIZE ?? 4);
  if (setup.store !== 'disk' || setup.concurrency === 1 || wanted <= threads) return;
  throw new RunError(
    `it has ${threads} threads for the disk, and cluster.concurrency asks for ${wanted} tasks at once. Start it with UV_THREADPOOL_SIZE=${wanted} in its environment.`,
  );
}
