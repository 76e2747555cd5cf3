import { expect, test } from 'vitest';
import { Random } from '../../src/common/random.js';
import { withFaults } from '../../src/ports/faults.js';
import { byteByByte, simulatedPair } from '../../src/ports/simulated.js';
import { SimulatedClock } from '../../src/time/simulated-clock.js';

const BYTE = 1000;

/** Sends zeros back to back, and returns what arrives with its times. */
function carry(faults, total, { size = 100, seed = 1, meanwhile } = {}) {
  const clock = new SimulatedClock();
  const [near, far] = simulatedPair(clock);
  const port = withFaults(far, { clock, random: new Random(seed), byteTime: BYTE, faults });
  const chunks = [];
  port.received.subscribe((bytes) => chunks.push({ at: clock.nanos(), bytes }));
  const zeros = new Uint8Array(size);
  for (let sent = size; sent <= total; sent += size) near.write(zeros, sent * BYTE);
  meanwhile?.(clock, port);
  clock.flush();
  expect(zeros.every((byte) => byte === 0)).toBe(true);
  return { chunks, bytes: Buffer.concat(chunks.map(({ bytes }) => bytes)) };
}

const expectBinomial = (hits, trials, chance) =>
  expect(Math.abs(hits - trials * chance)).toBeLessThanOrEqual(4 * Math.sqrt(trials * chance * (1 - chance)));

test.each([0, 1e-3, 0.3, 1])('each bit is flipped with a chance of %f', (bitErrorRate) => {
  const { bytes } = carry({ bitErrorRate }, 100_000);
  for (let bit = 0; bit < 8; bit++)
    expectBinomial(bytes.filter((byte) => (byte >> bit) & 1).length, 100_000, bitErrorRate);
});

test.each([1e-3, 0.5, 1])('each byte vanishes with a chance of %f', (byteDropRate) => {
  expectBinomial(100_000 - carry({ byteDropRate }, 100_000).bytes.length, 100_000, byteDropRate);
});

test('the damage depends on the seed, not on the chunking', () => {
  const [whole, single, other] = [{}, { size: 1 }, { seed: 2 }].map(
    (how) => carry({ bitErrorRate: 0.01 }, 5000, how).bytes,
  );
  expect(whole.equals(single)).toBe(true);
  expect(whole.equals(other)).toBe(false);
});

test('bursts garble runs of bytes, as often as a Poisson process has them', () => {
  const { bytes } = carry({ bursts: { every: 500 * BYTE, length: 30 * BYTE } }, 500_000);
  const runs = bytes.toString('latin1').split('\0').filter(Boolean);
  expect(Math.min(...runs.slice(0, -1).map((run) => run.length))).toBe(31);
  // A byte is hit if a burst begins during it or in the 30 byte times before.
  expect(runs.join('').length / 500_000 / (1 - Math.exp(-31 / 500))).toBeCloseTo(1, 0.7);
});

test('an outage takes exactly the bytes that it touches', () => {
  const outages = [
    { at: 150 * BYTE, length: 10 * BYTE },
    { at: 290.5 * BYTE, length: 20 * BYTE, every: 300 * BYTE },
  ];
  expect(carry({ outages }, 800).chunks.map(({ bytes }) => bytes.length)).toEqual([100, 90, 90, 89, 100, 90, 89, 100]);
});

test('batching holds bytes until the adapter’s timer expires, and loses none', () => {
  const batching = 1600 * BYTE;
  const { chunks } = carry({ batching }, 20_000);
  const waits = chunks.map(({ at }, index) => at - (index + 1) * 100 * BYTE);
  expect(chunks).toHaveLength(200);
  expect(new Set(chunks.map(({ at }) => at % batching)).size).toBe(1);
  expect(Math.min(...waits)).toBeGreaterThanOrEqual(0);
  expect(Math.max(...waits)).toBeLessThanOrEqual(batching);
});

test('faults can be set and lifted while bytes flow', () => {
  const meanwhile = (clock, port) => {
    clock.advanceTo(250 * BYTE);
    port.set({ byteDropRate: 1 });
    clock.advanceTo(550 * BYTE);
    port.set(undefined);
  };
  expect(carry(undefined, 700, { meanwhile }).chunks.map(({ at }) => at / BYTE)).toEqual([100, 200, 600, 700]);
});

test('byte by byte, each arrives when its stop bit ends', () => {
  const clock = new SimulatedClock();
  const [near, far] = simulatedPair(clock, 5);
  const arrivals = [];
  far.received.subscribe((bytes) => arrivals.push([clock.nanos(), ...bytes]));
  byteByByte(near, BYTE).write(Uint8Array.of(7, 8), 2 * BYTE);
  clock.flush();
  expect(arrivals).toEqual([
    [1005, 7],
    [2005, 8],
  ]);
});
