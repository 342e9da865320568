import { execFileSync } from 'node:child_process';

// Tests start real processes and threads, which run the built programs.
export function setup() {
  if (!process.env.KOFN_IS_BUILT) execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
}
