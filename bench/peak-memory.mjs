// Loaded with --import. Linux carries maxRSS over from the parent across exec, where VmHWM is the program's own peak.
import { readFileSync } from 'node:fs';

process.on('exit', () => console.error(/VmHWM:.*/.exec(readFileSync('/proc/self/status', 'utf8'))?.[0]));
