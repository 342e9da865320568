import type { Operation } from '../../core/scenario.ts';

const OTHER_OPERATIONS = 'head stat list delete copy options connect trace trim discard flush sync select'.split(' ');

const OPERATIONS = new Map<string, string>([
  ...['read', 'r', 'get'].map((word) => [word, 'read'] as const),
  ...['write', 'w', 'put', 'post', 'patch', 'set', 'putpart'].map((word) => [word, 'write'] as const),
  ...OTHER_OPERATIONS.map((word) => [word, word.toUpperCase()] as const),
]);

/** `read`, `write`, the name of a known operation that is neither, such as `HEAD`, or null. */
export function operationNamed(word: string): string | null {
  return OPERATIONS.get(word.toLowerCase()) ?? null;
}

export function isReadOrWrite(operation: string): operation is Operation {
  return operation === 'read' || operation === 'write';
}

export const OPERATION_COLUMNS = ['op', 'operation', 'op type', 'method', 'rw', 'r w', 'verb', 'action', 'type'];
export const AN_OPERATION = 'an operation such as read, write, GET or PUT';
