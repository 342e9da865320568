import { ObjectContents } from '../../services/load/object-contents.ts';
import { GARBAGE, INITIAL } from './history.ts';

/** A live run's `onRequest`, and its history. A read's value is found from its bytes alone, not from the version that it asked for. */
export function historyRecorder({ storage }) {
  const contents = new ObjectContents(storage.objectBytes);
  const exchanges = [];
  return {
    onRequest: (exchange) => exchanges.push({ ...exchange, bytes: exchange.parts && Buffer.concat(exchange.parts) }),
    history(wasDecodable) {
      const writes = exchanges.map(({ request }) => request).filter(({ op }) => op === 'write');
      return exchanges.map(({ request, outcome, bytes, beganSeconds: begin, endedSeconds: end }) => {
        const { op, key } = request;
        const entry = { op, key, begin, end, outcome };
        if (op === 'write') return { ...entry, value: request.version };
        // Among the versions of all objects, some other one would give this object the same bytes by chance.
        const versions = writes.filter((write) => write.key === key).map(({ version }) => version);
        const version = [0, ...versions].find((candidate) => bytes?.equals(contents.of(key, candidate)));
        const value = version === 0 ? INITIAL : (version ?? GARBAGE);
        return { ...entry, value, wasDecodable: wasDecodable(request, end) };
      });
    },
  };
}
