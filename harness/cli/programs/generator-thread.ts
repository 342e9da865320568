import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { serveLeader } from '../../engines/live/generator.ts';

serveLeader(parentPort as MessagePort, workerData);
