import { expect, test } from 'vitest';
import { BASE, BASE_YAML, folder, refusal, save } from './support.ts';

const WRITES = 'writes={rate: 1/s, service: {mean: 1s}}';
const NONE = 'reads.service.distribution=none';
const LEAST = 'reads.policy=least-loaded';
const ISOLATED = ['reads.arrivals=isolated', 'reads.rate=null'];
const faults = (...items) => `faults=[${items.map((item) => `{${item}}`)}]`;
const range = (length) => Array.from({ length }, (_, i) => i + 1);

test.each([
  [['storage.k=7'], 'storage.k: expected at most storage.n (6), got 7'],
  [['storage.k=1.5'], 'storage.k: expected a whole number'],
  [['storage.k=[1, 2]'], 'put the dotted key under sweep'],
  [['storage.k=null'], 'storage.k: missing'],
  [['storage.kk=1'], 'unknown key. Did you mean k?'],
  [['nodes=1'], 'unknown key. Did you mean cluster.nodes?'],
  [['storage.k'], 'expected KEY=VALUE'],
  [['storage.code=replication'], 'Did you mean repetition?'],
  [['storage.code=repetition', 'storage.k=4'], 'Use 1, 2, 3 or 6.'],
  [['storage.groups=2', 'storage.placement=random'], 'storage.placement: expected even'],
  [['storage.groups=2', 'cluster.nodes=6'], 'cluster.nodes: expected n × groups (12)'],
  [['storage.groups=1000'], 'at most 4096 pieces'],
  [['storage.objectSize=5121MiB'], 'from 1B to 5GiB'],
  [['s3={bucket: a, partSize: 5MB}'], 'from 5MiB to 5GiB'],
  [['cluster.nodes=100001'], 'from 1 to 100,000'],
  [['cluster.speeds=[1, 1]'], 'one speed for each of the 6 nodes, got 2'],
  [['cluster.speeds=[1, 1, 1, 1, 1, 0]'], 'cluster.speeds.5: expected a number'],
  [['cluster.processes=7'], 'cluster.processes: expected at most'],
  [['cluster.preempt=true'], 'cluster.preempt: with no priority'],
  [['seed=-1'], 'seed: expected a whole number'],
  [['seed=9007199254740993'], 'seed: expected a whole number'],
  [['reads=null'], 'needs reads or writes'],
  [['reads.rate=null'], 'reads.rate: missing'],
  [['reads.rate=0'], 'nothing would be sent'],
  [['reads.rate=-1/s'], 'not negative'],
  [['reads.rate=.inf'], 'got Infinity'],
  [['reads.rate=1e300/s'], 'from 1e-9/s to 1e9/s'],
  [['reads.groupSample=2'], 'at most storage.groups (1)'],
  [['reads.sample=4'], 'reads.sample: applies only where policy is least-loaded'],
  [['reads.load=work-left'], 'reads.load: applies only where policy is least-loaded'],
  [['reads.policy=hedged'], 'reads.hedgeAfter: missing'],
  [[LEAST, 'reads.sample=2'], 'from storage.k (3) to storage.n (6), got 2'],
  [[LEAST, 'reads.sample=4', 'storage.code=repetition'], 'a multiple of storage.k (3)'],
  [[WRITES, 'writes.quorum=2'], 'writes.quorum: expected a number from storage.k (3)'],
  [[WRITES, 'writes.quorum=7'], 'writes.quorum: expected a number from storage.k (3)'],
  [['reads.arrivals=isolated'], 'reads.rate: not allowed with isolated'],
  [[...ISOLATED, WRITES], 'writes: not allowed with isolated'],
  [[...ISOLATED, faults('at: 0, kind: kill, node: 0')], 'faults: not allowed with isolated'],
  [['reads.service.mean=0s'], 'expected more than 0'],
  [['reads.service={distribution: shifted-exponential, mean: 1s, shift: 2s}'], 'The mean includes the shift'],
  [['reads.service={distribution: pareto, mean: 1s, shape: 1}'], 'shape: expected a number above 1'],
  [['reads.service={distribution: weibull, scale: 1s, shape: 0.001}'], 'shape: expected at least 0.05'],
  [['reads.service.correlation=2'], 'from 0 to 1'],
  [[NONE, WRITES], 'all real or all emulated'],
  [[NONE, 'reads.service.setup=1ms'], 'setup: this needs an emulated'],
  [[NONE, 'reads.service.correlation=1'], 'correlation: this needs an emulated'],
  [[NONE, 'cluster.speeds=[1, 1, 1, 1, 1, 2]'], 'speeds: this needs an emulated'],
  [[NONE, 'cluster={priority: read, preempt: true}'], 'preempt: this needs an emulated'],
  [[NONE, LEAST, 'reads.load=work-left'], 'load: this needs an emulated'],
  [[faults('at: 0, kind: kill, node: 6')], 'faults.0.node: expected a node from 0 to 5'],
  [[faults('at: 20s, kind: kill, node: 0')], 'faults.0.at: expected a time inside run.duration'],
  [[faults('at: 0, kind: slow, node: 0')], 'faults.0.factor: missing'],
  [[faults('at: 0, kind: slow, node: 0, factor: 1')], 'faults.0.factor: expected a number above 1'],
  [[faults('at: 0, kind: corrupt, node: 0, for: 1s')], 'faults.0.for: applies only'],
  [[faults('at: 0, kind: corrupt, node: 0, object: 64')], 'an object from 0 to 63'],
  [
    [faults('at: 0.8s, kind: kill, node: 0', 'at: 0.1s, for: 0.7s, kind: pause, node: 0')],
    'faults.0.at: node 0 is still under faults.1',
  ],
  [[faults('at: 0, kind: kill, node: 0', 'at: 9s, kind: corrupt, node: 0')], 'lasts to the end'],
  [['run.requests=1,000,000'], 'Did you mean 1000000?'],
  [['run.objective=write.mean'], 'run.objective: write.mean needs writes'],
  [['thresholds=write.p99 < 1s'], 'thresholds.0: write.p99 needs writes'],
  [['constraints.latency=write.p99 < 1s'], 'constraints.latency.0: write.p99 needs writes'],
  [['sweep.seed=1,2', 'run.optimumPer=sead'], 'Did you mean seed?'],
  ...['name', 'run', 'run.objective', 'constraints.maxNodes', 'thresholds'].map((key) => [
    [`sweep.${key}=a,b`],
    'cannot be swept',
  ]),
  [['sweep.seed=[]'], 'at least one value'],
  [['sweep=3'], 'sweep: expected a map'],
  [['sweep={storag.k: [1]}'], 'Did you mean storage?'],
  [['__proto__.polluted=1'], 'unknown key'],
  [['sweep={constructor.prototype.polluted: 1}'], 'unknown key'],
  [['storage={__proto__: {n: 1}}'], '__proto__: unknown key'],
])('%j is refused', async (set, message) => {
  expect(await refusal(BASE, ...set)).toContain(message);
  expect({}.polluted).toBeUndefined();
});

const laughs = range(9)
  .map((i) => `a${i}: &a${i} [${`*a${i - 1},`.repeat(9)}]`)
  .join('\n');

test.each([
  [
    'a bare number',
    BASE_YAML.replace('150ms', '150'),
    /^x.yaml:7: reads.service.mean: expected a time .* got 150. Did you mean 150ms or 150s\?$/,
  ],
  ['a misspelt key', BASE_YAML.replace('rate', 'rat'), /^x.yaml:5: reads.rat: unknown key. Did you mean rate\?$/],
  ['a dotted key', `${BASE_YAML}run.timeout: 1s`, /^x.yaml:8: .* nest it: run: { timeout: … }/],
  ['a repeated key', `${BASE_YAML}    mean: 1s`, /^x.yaml:8: reads.service.mean: given twice, first on line 7/],
  ['a repeated JSON key', '{"seed": 1,\n"seed": 2}', /^x.yaml:2: seed: given twice/],
  ['a tab', BASE_YAML.replace('  k', '\tk'), /^x.yaml:3: this line is indented with a tab/],
  [
    'a decimal comma in braces',
    BASE_YAML.replace('mean: 150ms', '{mean: 1s, correlation: 0,5}'),
    /service.5: unknown key. Write numbers/,
  ],
  ['no space after a colon', `${BASE_YAML}cluster: {priority:read}`, /Put a space after the colon/],
  [
    'an impossible point',
    `${BASE_YAML}sweep:\n  storage.k:\n  - 6\n  - 7`,
    /^x.yaml:11: storage.k: .*\(At the point storage.k=7\.\)$/,
  ],
  [
    'a problem that all points share',
    `${BASE_YAML}seed: x\nsweep: {storage.k: [1, 2]}`,
    /^x.yaml:8: seed: .* got "x"\.$/,
  ],
  ['two documents', `${BASE_YAML}---\n${BASE_YAML}`, /second document/],
  ['cut-off JSON', JSON.stringify(BASE).slice(0, -1), /not valid YAML or JSON/],
  ['a // comment', `// mine\n${JSON.stringify(BASE, null, 2)}`, /^x.yaml:1: .* Start a comment with #/],
  ['a Markdown fence', `\`\`\`yaml\n${BASE_YAML}\`\`\``, /Markdown fence/],
  ['a Latin-1 name', Buffer.from(`name: café\n${BASE_YAML}`, 'latin1'), /^x.yaml:1: name: .* Save the file as UTF-8/],
  ['terminal codes', `name: "\\e[2J"\n${BASE_YAML}`, /got "\\u\{1b\}\[2J"/],
  ['nothing', '# to do\n', /is empty/],
  ['a list', '- 1', /got a list/],
  ['over 1 MiB', '#'.repeat(2 ** 20 + 1), /at most 1 MiB/],
  ['multiplying aliases', `a0: &a0 [1]\n${laughs}`, /aliases are used more than 100 times/],
  ['an alias of itself', 'a: &a [*a]', /levels deep/],
  ['an unknown alias', 'seed: *a', /no &a comes before/],
  ['deep brackets', '['.repeat(500_000), /levels deep/],
  ['deep lists', '- '.repeat(20_000), /levels deep/],
  ['__proto__', `${BASE_YAML}__proto__: {seed: 2}`, /^x.yaml:8: __proto__: unknown key/],
])('a file with %s is refused', async (_, content, message) => {
  expect(await refusal(save('x.yaml', content))).toMatch(message);
});

test('a flag is named, for its own value and where it upsets the file', async () => {
  const path = save('x.yaml', BASE_YAML);
  expect(await refusal(path, 'run.duration=5000')).toMatch(/^--set run.duration=5000: run.duration: expected a time/);
  expect(await refusal(path, 'storage.n=2')).toMatch(/^x.yaml:3: storage.k: .*\(With --set storage.n=2\.\)$/);
});

test('a missing file and a folder are named', async () => {
  expect(await refusal('absent.yaml')).toContain('absent.yaml: no such file');
  expect(await refusal(folder)).toContain('this is a folder');
});

test('sizes are checked before anything is expanded', async () => {
  const sweep = Object.fromEntries(['seed', 'storage.n', 'storage.k', 'run.requests'].map((key) => [key, range(1000)]));
  expect(await refusal({ ...BASE, sweep })).toContain('at most 2000 points, got 1000000000000');
  expect(await refusal({ ...BASE, cluster: { speeds: range(5000) }, sweep: { seed: range(2000) } })).toContain(
    'values between them',
  );
  expect(await refusal({ ...BASE, faults: range(1001).map((node) => ({ at: 0, kind: 'kill', node })) })).toContain(
    'at most 1000 items',
  );
  const loop = { ...BASE };
  loop.run = loop;
  expect(await refusal(loop)).toContain('levels deep');
});
