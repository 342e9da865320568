const MIB = 2 ** 20;

/** Every ceiling in kofn, each set above real use. docs/limits.md lists them for users. */
export const LIMITS = {
  objectBytes: 256 * MIB,
  /** On an outside system, and in a model. It is S3's own limit for one request. */
  outsideObjectBytes: 5120 * MIB,
  /** A floor, which is S3's own. With it, no object has more than S3's 10,000 parts. */
  leastPartBytes: 5 * MIB,
  /** Those of s3.existing that one point reads. */
  existingObjects: 1_000_000,
  /** Bytes of all the objects being uploaded to one gateway. */
  uploadBytes: 2048 * MIB,
  keyBytes: 1024,
  /** One frame holds at most one piece, with its header. */
  frameBytes: 257 * MIB,
  /** Tasks waiting at one live node. */
  queueDepth: 100_000,
  /** Open connections at one node process or gateway. */
  connections: 4096,
  /** Requests in flight at one live coordinator. */
  liveRequestsInFlight: 50_000,
  /** Requests in one live point, warm-up included. */
  liveRequests: 20_000_000,
  /** Load generators that share one live point. */
  generators: 256,
  simulatedNodes: 100_000,
  liveNodes: 1024,
  /** Tasks that one node serves at once. */
  concurrency: 1024,
  /** A floor: the length of a stall, and the mean time between two. */
  leastStallSeconds: 0.0001,
  /** Every stall of every node is simulated, so beyond this they would take hours where the requests take seconds. */
  stallsPerRequest: 1000,
  /** In a mix. */
  sizes: 32,
  /** Of a closed loop, for reads and for writes. */
  clients: 10_000,
  /** n × groups. */
  pieces: 4096,
  objects: 2 ** 31 - 1,
  /** User data in one store. */
  dataBytes: 2 ** 60,
  placementGroups: 2 ** 20,
  simulatedRequests: 2_000_000_000,
  sweepPoints: 2000,
  faults: 1000,
  traceRequests: 50_000_000,
  /** Distinct keys in a trace. */
  traceObjects: 10_000_000,
  /** Latencies kept from one log. */
  samples: 200_000_000,
  /** One line of a log or trace. vegeta puts the whole response body on it. */
  lineCharacters: 16 * MIB,
  /** fio's JSON, which is read whole. Indentation does not count. */
  documentCharacters: 64 * MIB,
  mapBytes: 256 * MIB,
  experimentFileBytes: MIB,
  yamlAliases: 100,
} as const;
