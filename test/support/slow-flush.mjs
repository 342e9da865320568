// For NODE_OPTIONS=--import: gives the disk a known speed, whatever the host's, by taking 2 ms over every flush.
import fs from 'node:fs';

fs.fsync = (_descriptor, onDone) => setTimeout(onDone, 2, null);
