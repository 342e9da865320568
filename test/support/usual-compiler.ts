// A node that a test starts in its own process would have V8 optimise everything there eagerly, the test runner too.
// That only serves latency, which these tests do not measure. Processes that they start are not affected.
import { vi } from 'vitest';

vi.mock('../../services/runtime-tuning.ts', async (original) => ({ ...(await original()), compileSooner() {} }));
