import { NodeServer } from '../../../services/node/node-server.ts';
import { type ListenFlags, sharedToken } from '../flags.ts';
import { interruption, untilAborted } from '../interruption.ts';
import { tell } from '../tell.ts';

export async function nodeAction({
  host,
  port,
  data,
  redis,
}: ListenFlags & { data?: string; redis?: string }): Promise<void> {
  const signal = interruption();
  const server = await NodeServer.start({ host, port, token: sharedToken(), dataFolder: data, redisUrl: redis });
  tell(`Node listening on ${server.address}`);
  await untilAborted(signal);
  await server.close();
}
