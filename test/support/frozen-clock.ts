// A live search spends its budget by the real clock. On virtual nodes, a test that waits for a core would spend it too.
import { afterEach, beforeEach, vi } from 'vitest';

export function freezeClock() {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['performance', 'hrtime'] }));
  afterEach(() => void vi.useRealTimers());
}
