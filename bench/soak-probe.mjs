// Loaded into each node process of the soak. A resident set alone cannot show a leak: it also grows as V8 enlarges its
// young generation and as the allocator keeps freed pages.
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const REPORT_MS = 5000;
const path = join(new URL(import.meta.url).searchParams.get('folder'), `${process.pid}`);

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
setInterval(() => {
  collect();
  collect();
  writeFileSync(`${path}.new`, JSON.stringify(process.memoryUsage()));
  renameSync(`${path}.new`, path);
}, REPORT_MS).unref();
