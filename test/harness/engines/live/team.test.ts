import { expect, onTestFinished, test, vi } from 'vitest';
import { arrivalsOf } from '../../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../../core/workload/run-window.ts';
import { ShareOfArrivals } from '../../../../core/workload/shares.ts';
import { describeLoad } from '../../../../harness/cli/s3-consent.ts';
import { LiveRecorder } from '../../../../harness/engines/live/live-recorder.ts';
import { measuredFrom } from '../../../../harness/engines/live/measure-scenario.ts';
import { cellOf } from '../../../../harness/engines/live/request-log.ts';
import { sendFrom } from '../../../../harness/engines/live/sending.ts';
import { driftBetween, offsetOf } from '../../../../harness/engines/live/team/clock-offset.ts';
import { RowBuffer } from '../../../../harness/engines/live/team/rows.ts';
import { Team } from '../../../../harness/engines/live/team/team.ts';
import { checkLive } from '../../../../harness/input/experiment/live-check.ts';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { poolRounds } from '../../../../harness/studies/optimize/live/pooled-rounds.ts';
import { clockSeconds } from '../../../../services/clock.ts';
import { generateLoad } from '../../../../services/load/load-generator.ts';
import { paramsOf } from '../../../support/caveats.ts';
import { scenarioOf } from '../../../support/scenario.ts';

function listed(arrivals, untilSeconds) {
  const all = [];
  for (; arrivals.dueSeconds < untilSeconds; arrivals.advance()) {
    const { op, index, object, dueSeconds, sizeFactor, offsetBytes } = arrivals;
    all.push({ op, index, object, dueSeconds, sizeFactor, offsetBytes });
  }
  return all;
}

const sharesOf = (scenario) =>
  Array.from({ length: scenario.run.generators }, (_, i) => listed(new ShareOfArrivals(scenario, i), Infinity));

const trace = {
  dueSeconds: Float64Array.from({ length: 50 }, (_, i) => i / 10),
  isWrite: Uint8Array.from({ length: 50 }, (_, i) => Number(i % 4 === 0)),
  objects: Uint32Array.from({ length: 50 }, (_, i) => i % 7),
  sizeFactors: Float64Array.from({ length: 50 }, (_, i) => 1 + i),
};

test.each([
  ['reads', { reads: { zipf: 1.2 } }],
  ['reads and writes', { writes: { ratePerSecond: 10 } }],
  ['a trace', { writes: {}, trace }],
])('the shares of %s are the whole stream, and a written object has one generator', (_, more) => {
  const scenario = scenarioOf({ ...more, run: { generators: 3 } });
  const shares = sharesOf(scenario);
  const whole = listed(arrivalsOf(scenario), runWindowOf(scenario).loadToSeconds);
  expect(shares.flat().sort((a, b) => a.dueSeconds - b.dueSeconds)).toEqual(whole);
  const senders = shares.filter((share) => share.some(({ object }) => object === 0));
  expect(senders).toHaveLength(scenario.writes ? 1 : 3);
});

test('each share of Poisson reads is Poisson, at an equal rate however skewed the objects', () => {
  const scenario = scenarioOf({ reads: { ratePerSecond: 1000, zipf: 2 }, run: { generators: 3 } });
  const expected = (1000 * runWindowOf(scenario).loadToSeconds) / 3;
  for (const share of sharesOf(scenario)) {
    expect(Math.abs(share.length - expected)).toBeLessThan(4 * Math.sqrt(expected));
    // Dealt in turn, 1.4% of the gaps would be so short.
    const short = share.filter(({ dueSeconds }, i) => dueSeconds - share[i - 1]?.dueSeconds < 0.0005).length;
    const chance = 1 - Math.exp(-1 / 6);
    expect(Math.abs(short - chance * share.length)).toBeLessThan(4 * Math.sqrt(chance * (1 - chance) * share.length));
  }
});

test('a generator goes on loading after its counted requests, until it is told to stop', async () => {
  const scenario = scenarioOf({
    reads: { ratePerSecond: 400 },
    run: { warmupSeconds: 0, durationSeconds: 0.4, generators: 2 },
  });
  const [sent, [own]] = [[], sharesOf(scenario)];
  const [onCounted, stop] = [vi.fn(), vi.fn()];
  const over = new Promise<void>((resolve) => stop.mockImplementation(resolve));
  const send = (request, _isCounted, onEnded) => onEnded({ request: sent[sent.push(request) - 1] });
  const target = { originSeconds: clockSeconds(), maxInFlight: 99, send, flush() {}, verify: () => null, giveUp() {} };
  const share = { arrivals: new ShareOfArrivals(scenario, 0), neighbours: 1, onCounted, over };
  const ending = generateLoad(scenario, target, {
    listener: { arrived() {}, finished() {} },
    mostRequests: 1e6,
    share,
  });
  await vi.waitFor(() => expect(sent).toEqual(own), 30_000);
  expect(own.at(-1).dueSeconds).toBeGreaterThan(0.45);
  expect(onCounted).toHaveBeenCalledOnce();
  stop();
  expect(await ending).toBe('complete');
});

test('the offset of a skewed clock lies within the bound of the shortest round trip', async () => {
  let [nowSeconds, trip] = [0, 0];
  const readOther = async () => {
    const [there, back] = trip++ === 7 ? [0.0019, 0.0001] : [0.001 * trip, 0.05];
    nowSeconds += there + back;
    return nowSeconds - back + 86_400;
  };
  const offset = await offsetOf(readOther, () => nowSeconds);
  expect(offset).toEqual({ seconds: expect.closeTo(86_400.0009, 9), errorSeconds: expect.closeTo(0.001, 9) });
  expect(driftBetween(offset, { seconds: offset.seconds - 0.01, errorSeconds: 0.002 })).toEqual({
    errorSeconds: expect.closeTo(0.012, 9),
    leastSeconds: expect.closeTo(0.007, 9),
  });
});

const SHARED = scenarioOf({ writes: { ratePerSecond: 10 }, run: { generators: 2 } });
const latencyOf = ({ object, index }) => (object % 2 ? 1 : 0.01) + index / 1000;

function endedOf({ op, index, object, dueSeconds, sizeFactor, offsetBytes }, lagSeconds = 1e-4) {
  const request = { op, index, key: object, dueSeconds, sizeFactor, offsetBytes };
  const endedSeconds = dueSeconds + latencyOf({ object, index });
  const path = { queueSeconds: 0.001, serviceSeconds: 0.002, codingSeconds: 0.003 };
  return {
    request,
    outcome: 'ok',
    beganSeconds: dueSeconds + lagSeconds,
    endedSeconds,
    isVerified: op === 'read',
    ...path,
  };
}
const isCounted = ({ dueSeconds }) => dueSeconds >= 2 && dueSeconds < 22;

/** Stands in for a generator, without waiting for any due time. `quirks` are how it goes wrong. */
function scripted(generator, quirks = Object()) {
  const [lost, calls] = [new AbortController(), []];
  const channel = {
    name: `g${generator}`,
    through: 'Redis',
    lost: lost.signal,
    onMessage(_note) {},
    calls,
    originSeconds: 0,
    send: null,
  };
  let [skewSeconds, finish] = [1000 * generator, () => {}];
  const answers = {
    clock: () => clockSeconds() + skewSeconds,
    async send(originSeconds) {
      channel.originSeconds = originSeconds - skewSeconds;
      skewSeconds += quirks.jumpSeconds ?? 0;
      if (quirks.dies) lost.abort('it died');
      if (quirks.error) throw new Error(quirks.error);
      const [rows, own] = [new RowBuffer(), sharesOf(SHARED)[generator].filter(isCounted).reverse()];
      for (const arrival of quirks.sends?.(own) ?? own)
        rows.finished(Object(endedOf(arrival, quirks.lagSeconds)), true);
      const over = new Promise<void>((resolve) => {
        finish = resolve;
      });
      channel.onMessage({ kind: 'rows', ...rows.take() });
      if (!quirks.ending) await Promise.all([over, channel.onMessage({ kind: 'counted' })]);
      const { ending = 'complete', lateSeconds = -1, maxLagSeconds = 0 } = quirks;
      return {
        ending,
        backlogs: [1, 2 + generator],
        cpu: generator / 4,
        stolenShare: null,
        counts: [generator],
        lateSeconds,
        maxLagSeconds,
      };
    },
    finish: () => finish(),
  };
  channel.send = async ({ id, name, argument }) => {
    calls.push(name);
    try {
      const value = await answers[name]?.(argument);
      if (!quirks.hangs) channel.onMessage({ kind: 'answer', id, value: value ?? null });
    } catch ({ message }) {
      channel.onMessage({ kind: 'error', id, message });
    }
  };
  return channel;
}

async function lead(quirks = {}) {
  const channels = [scripted(0), scripted(1, quirks)];
  const team = await Team.gather(SHARED, {}, { recruit: async () => ({ channels, caveats: [], async close() {} }) });
  onTestFinished(async () => void (await team.disband()));
  const [recorder, onStart] = [new LiveRecorder(SHARED, null, {}), vi.fn()];
  return { team, channels, recorder, onStart, sending: team.loadFor(recorder)(onStart, team.signal) };
}

test('merged requests give the figures of one generator, and clocks 1,000 s apart start together', async () => {
  const { channels, recorder, onStart, sending } = await lead();
  const sent = await sending;
  const alone = new LiveRecorder(SHARED, null, {});
  for (const arrival of listed(arrivalsOf(SHARED), 22).filter(isCounted)) {
    alone.arrived(arrival);
    alone.finished(Object(endedOf(arrival)), true);
  }
  const rounded = (value) => JSON.stringify(value, (_, item) => (typeof item === 'number' ? item.toFixed(9) : item));
  const figuresOf = (of) =>
    rounded([of.tally.recording.summaries(), of.tally.detail(), of.breakdown(), of.verifiedReads]);
  expect(figuresOf(recorder)).toBe(figuresOf(alone));
  expect(recorder.log).toEqual(alone.log);
  expect(cellOf(recorder.log.write, 0, 'latencySeconds')).toBeGreaterThan(0);
  expect(sent).toMatchObject({ ending: 'complete', backlogs: [2, 5], cpu: 0.25, counts: [0, 1] });
  for (const [i, { requests, lag, clockErrorSeconds }] of sent.generators.entries()) {
    expect(requests).toBe(sharesOf(SHARED)[i].filter(isCounted).length);
    expect(lag.mean).toBeCloseTo(1e-4, 9);
    expect(Math.abs(channels[i].originSeconds - onStart.mock.calls[0][0])).toBeLessThan(clockErrorSeconds + 1e-9);
  }
});

test.each([
  ['dies', { dies: true }, 'it died'],
  ['reads a wrong byte', { error: 'A read went wrong.' }, 'A read went wrong'],
  ['repeats a request', { sends: (own) => [...own, own[3]] }, 'twice'],
  ['leaves one out', { sends: (own) => own.slice(1) }, 'left out 1 request'],
  ['moves one', { sends: ([first, ...rest]) => [{ ...first, dueSeconds: first.dueSeconds + 1e-9 }, ...rest] }, 'share'],
  ['has a clock that jumps', { jumpSeconds: 3600 }, 'its clock moved'],
])('a generator that %s voids the point, and the other is stopped', async (_, quirks, reason) => {
  const { team, channels, sending } = await lead(quirks);
  await expect(sending).rejects.toThrow(new RegExp(`void, because of the generator "g1": .*${reason}`));
  await team.disband();
  expect(channels[0].calls.at(-1)).toBe('leave');
});

test('a generator that hangs voids the point', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const { channels, sending } = await lead({ hangs: true });
  setInterval(() => channels[0].onMessage({ kind: 'rows', ...new RowBuffer().take() }), 100);
  await Promise.all([
    expect(sending).rejects.toThrow('"g1": it was silent for 10 s, or Redis was'),
    vi.advanceTimersByTimeAsync(11_000),
  ]);
});

test('one generator that overflows ends the load of all, and one that starts late is named', async () => {
  const { team, sending } = await lead({ ending: 'overflowed', sends: () => [], lateSeconds: 0.5 });
  expect((await sending).ending).toBe('overflowed');
  expect(team.caveats).toMatchObject([{ code: 'generator-late', params: { name: 'g1', seconds: 0.5 } }]);
});

async function measuredWith(quirks = {}) {
  const { recorder, sending } = await lead(quirks);
  const noise = { timerLateness: { mean: 0, p99: 0 }, roundTripSeconds: 0 };
  return Object(measuredFrom(SHARED, { ...(await sending), recorder, noise, lostNodes: [], caveats: [] }));
}

test('a generator whose lag the others thin out of the average is named', async () => {
  const { caveats, detail, summaries } = await measuredWith({ lagSeconds: 0.05 });
  expect(detail.generatorLag.mean).toBeLessThan(0.05 * summaries.all.mean);
  expect(caveats).toMatchObject([
    { code: 'generator-lag', params: { who: 'the generator "g1"', mean: expect.closeTo(0.05, 3) } },
  ]);
  expect((await measuredWith()).caveats).toEqual([]);
});

test('a generator that overflows after a pause is named, though none of its late requests has ended', async () => {
  const { team, sending } = await lead({ ending: 'overflowed', sends: () => [], maxLagSeconds: 8 });
  await sending;
  expect(team.caveats).toMatchObject([
    { code: 'generator-held-up', params: { who: 'The generator "g1"', seconds: 8 } },
  ]);
});

test('a lone generator that overflows after a pause says so too', async () => {
  const target = { maxInFlight: 2, send() {}, flush() {} };
  const recorder = new LiveRecorder(SHARED, null, {});
  const sender = { target, backlog: () => 0, counts() {} };
  const sent = await sendFrom(clockSeconds() - 8, SHARED, sender, { listener: recorder, mostRequests: 100 });
  const { stable, caveats } = measuredFrom(SHARED, { ...sent, recorder, lostNodes: [], caveats: [] });
  expect([stable, paramsOf({ caveats }, 'generator-held-up')]).toMatchObject([false, [{ who: 'The generator' }]]);
});

test('a point that a late generator may have made unstable says so', async () => {
  const { stable, caveats } = await measuredWith({ lagSeconds: 0.5, ending: 'overflowed' });
  expect([stable, caveats[0].code]).toEqual([false, 'generator-lag']);
});

test("pooled rounds give each generator's part of them all", async () => {
  const all = [await measuredWith({ lagSeconds: 0.004 }), await measuredWith({ lagSeconds: 0.002 })];
  const rounds = all.map((measured) => ({ measured, durationSeconds: 20 }));
  const { detail, summaries } = poolRounds(SHARED, rounds);
  expect(detail.generators[0].requests + detail.generators[1].requests).toBe(summaries.all.sent);
  expect(detail.generators[1]).toMatchObject({
    cpu: 0.25,
    lag: { mean: expect.closeTo(0.003, 9), max: expect.closeTo(0.004, 9) },
  });
});

const FILE = { storage: { n: 4, k: 2 }, reads: { rate: '5/s', service: { mean: '10ms' } }, run: { generators: 2 } };

test.each([
  ['reads.policy', ['reads.policy=least-loaded'], true],
  ['reads.policy', ['reads.policy=round-robin'], true],
  ['reads.groupSample', ['storage.groups=2', 'reads.groupSample=2'], true],
  ['cluster.clientBandwidth', ['cluster.clientBandwidth=1GB/s'], true],
  ['cluster.repair', ['faults=[{kind: cut-off, node: 1, at: 1s}]'], null],
  ['reads.arrivals', ['reads.rate=null', 'reads.arrivals=isolated'], false],
  ['storage.objects', ['storage.objects=1', 'writes={rate: 1/s, service: {mean: 1ms}}'], false],
])('several generators refuse %s with %j', async (key, set, onlyDescribesS3) => {
  const check = async (on, ...more) => checkLive(await loadExperiment(FILE, { set: [...set, ...more] }), on);
  await expect(check('hosts')).rejects.toThrow(`${key}: not possible with run.generators: 2, since`);
  await check('hosts', 'run.generators=1');
  if (onlyDescribesS3) await check('s3', 's3.bucket=one');
  if (onlyDescribesS3 === false) await expect(check('s3', 's3.bucket=one')).rejects.toThrow(`${key}: not possible`);
});

test('several generators take a slow node, after which there is nothing to repair', async () => {
  const experiment = await loadExperiment(FILE, { set: ['faults=[{kind: slow, node: 1, at: 1s, factor: 2}]'] });
  expect(() => checkLive(experiment, 'hosts')).not.toThrow();
});

test('the load that needs consent counts the warm-up of every generator', async () => {
  const { points } = await loadExperiment({ ...FILE, s3: { bucket: 'one' } });
  // This only describes: nothing is sent.
  const env = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b', AWS_ENDPOINT_URL: 'https://storage.invalid' };
  expect(describeLoad({ runs: [points[0].scenario] }, env).join()).toContain('to warm up: up to 200 requests');
});
