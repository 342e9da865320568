import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { requireTool } from './require-tool.ts';

/**
 * Network namespaces on a bridge in the first of them, with no route to this machine's own network.
 * `via` is the command that runs a program in one. They are removed when the test ends.
 */
export function bridgedNamespaces(count) {
  const program = requireTool('ip');
  if (process.getuid() !== 0) throw new Error('This test makes network namespaces, which needs root.');
  const ip = (words) => execFileSync(program, words.split(' '));
  const hub = `kofn-${randomBytes(4).toString('hex')}`;
  return Array.from({ length: count }, (_, index) => {
    const name = index === 0 ? hub : `${hub}-${index}`;
    const address = `10.77.0.${index + 1}`;
    ip(`netns add ${name}`);
    onTestFinished(() => void ip(`netns delete ${name}`));
    if (index === 0) ip(`-n ${hub} link add lan type bridge`);
    else {
      ip(`-n ${hub} link add port${index} type veth peer name lan netns ${name}`);
      ip(`-n ${hub} link set port${index} master lan up`);
    }
    ip(`-n ${name} address add ${address}/24 dev lan`);
    for (const link of ['lo', 'lan']) ip(`-n ${name} link set ${link} up`);
    return { address, via: [program, 'netns', 'exec', name] };
  });
}
