import type { ObjectKey } from '../placement.ts';
import type { Request, Task } from '../request.ts';

/**
 * What a coordinator needs of the world: sockets and a real clock, or the simulator. No method may call back into
 * the coordinator with a reply; replies come later, from the driver's own loop.
 */
export interface Driver {
  /** `askedSeconds` is when the read asked for it, which for a far node was a while ago. */
  get(task: Task, askedSeconds: number): void;
  /** The node stores its piece, and then passes `forwards` on to their nodes. */
  put(task: Task, forwards: readonly Task[]): void;
  /** Tells the node that a read's task is no longer needed. What it does then is up to `reads.cancel`. */
  cancel(task: Task): void;
  /** No read wants a version of this object below `version` any more. */
  release(key: ObjectKey, nodes: readonly number[], version: number): void;
  /** The write of this version failed. */
  abort(key: ObjectKey, nodes: readonly number[], version: number): void;
  /** Gives a repair's write the pieces rebuilt from its read. False if they cannot be rebuilt. */
  rebuild(read: Request, write: Request): boolean;
  /** A request has its outcome. Called once for each, but not for repairs. */
  finished(request: Request): void;
  /** A write's last task has closed, which can be before or after it finished. */
  settled(write: Request): void;
}
