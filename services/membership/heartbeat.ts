import { messageOf } from '../../core/errors.ts';
import type { Member } from './member.ts';
import type { Registry } from './registry.ts';

const HEARTBEAT_MS = 1000;

/** Keeps a member listed, through any outage of Redis, and gives the function that takes it off the list. */
export async function keepListed(
  registry: Registry,
  member: Member,
  report: (message: string) => void,
): Promise<() => Promise<void>> {
  await registry.renew(member);
  let isListed = true;
  const beat = async (): Promise<void> => {
    const failure = await registry.renew(member).catch(messageOf);
    if (failure !== undefined && isListed) report(`Warning: ${failure}. This node serves on, and keeps trying.`);
    if (failure === undefined && !isListed) report('Listed in Redis again.');
    isListed = failure === undefined;
  };
  const timer = setInterval(beat, HEARTBEAT_MS);
  return async () => {
    clearInterval(timer);
    // The entry expires anyway.
    await registry.withdraw(member).catch(() => {});
  };
}
