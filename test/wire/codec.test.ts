import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stuff, unstuff } from '../../src/wire/cobs.js';
import { dataFrameBytes } from '../../src/wire/cost.js';
import { crc32 } from '../../src/wire/crc32.js';
import { FrameDecoder } from '../../src/wire/decoder.js';
import { encodeFrame, seal } from '../../src/wire/encoder.js';
import { Frame } from '../../src/wire/frame.js';
import { exec, scratchFolder } from '../support/cli.js';

const MTU = 600;
const frames = fc
  .tuple(
    fc.nat(2 ** 14 - 1),
    fc.nat(2 ** 18 - 1),
    fc.oneof(fc.constant(0), fc.nat(2 ** 24)),
    fc.boolean(),
    fc.uint8Array({ minLength: 1, maxLength: MTU, size: 'max' }),
    fc.nat(2 ** 26 - 1),
    fc.nat(63),
  )
  .map(([flow, seq, offset, last, payload, stamp, linkSeq]) =>
    Object.assign(new Frame(flow, seq, offset, last, payload, offset === 0 ? stamp : 0), { linkSeq }),
  );

function decode(bytes, cuts = [bytes.length]) {
  const [good, discarded] = [[], []];
  const decoder = new FrameDecoder(
    MTU,
    (frame) => good.push(frame),
    (discard) => discarded.push(discard),
  );
  for (let at = 0, turn = 0; at < bytes.length; at += cuts[turn++ % cuts.length]) {
    decoder.push(bytes.subarray(at, at + cuts[turn % cuts.length]));
  }
  return { good, discarded, decoder };
}

const chunkings = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 });
const protoc = (mode, input) => execFileSync('protoc', [`--${mode}=slotwire.Frame`, 'proto/slotwire.proto'], { input });

test("the CRC is zlib's", () => {
  expect(crc32(Buffer.from('123456789'), 0, 9) >>> 0).toBe(0xcbf43926);
  const bytes = Uint8Array.from({ length: 1000 }, (_, index) => index * index);
  const gzip = gzipSync(bytes);
  expect(crc32(bytes, 0, 1000)).toBe(gzip.readInt32LE(gzip.length - 8));
});

test.each([
  ['00', '0101'],
  ['11220033', '0311220233'],
  ['11000000', '0211010101'],
  [`${'07'.repeat(254)}08`, `ff${'07'.repeat(254)}0208`],
])('COBS vector %#', (plain, stuffed) => {
  const target = Buffer.alloc(300);
  const source = Buffer.from(plain, 'hex');
  expect(target.toString('hex', 0, stuff(source, source.length, target, 0))).toBe(stuffed);
  expect(target.toString('hex', 0, unstuff(Buffer.from(stuffed, 'hex'), 0, stuffed.length / 2, target, 0))).toBe(plain);
});

describe('a data frame', () => {
  test('takes at most 20 bytes more than a payload of up to 200, and exactly its cost', () => {
    for (let size = 1; size <= 200; size++) {
      const worst = new Frame(2 ** 14 - 1, 2 ** 18 - 1, 2 ** 24 - 1, true, new Uint8Array(size).fill(1), 0);
      const { length } = encodeFrame(Object.assign(worst, { linkSeq: 63 }));
      expect(length - size).toBeLessThanOrEqual(20);
      expect(length).toBe(dataFrameBytes(size));
    }
  });

  test('never takes more than its cost', () => {
    for (const size of [236, 237, 238, 491, 492, 16_383, 16_384, 60_000]) {
      const frame = new Frame(0x1fff, 0x3ffff, 0x1ffffff, true, new Uint8Array(size).fill(1), 0);
      expect(encodeFrame(frame).length).toBeLessThanOrEqual(dataFrameBytes(size));
    }
  });

  test('has the bytes that protoc gives its fields', () => {
    const frame = new Frame(3, 5, 96, true, Uint8Array.from(Buffer.from('hi')), 0);
    const body = protoc('encode', `id: ${3 * 2 ** 18 + 5} offset: 96 last: "hi"`);
    expect(encodeFrame(frame)).toEqual(seal(body));
  });

  test('may carry fields of a later version', () => {
    const body = Buffer.concat([protoc('encode', 'id: 1 submitted: 7 more: "x"'), Buffer.from('a00601', 'hex')]);
    expect(decode(seal(body)).good).toEqual([new Frame(0, 1, 0, false, Uint8Array.of(120), 7)]);
  });
});

describe('the decoder', () => {
  test('gives back every frame, in any chunking', () => {
    fc.assert(
      fc.property(fc.array(frames, { maxLength: 4 }), chunkings, (sent, cuts) => {
        expect(decode(Buffer.concat(sent.map(encodeFrame)), cuts)).toMatchObject({ good: sent, discarded: [] });
      }),
      { seed: 1 },
    );
  });

  test('loses at most one good frame after garbage, and reports every byte that it discards', () => {
    const garbage = fc.oneof(
      fc.uint8Array({ maxLength: 3000, size: 'max' }),
      fc.uint8Array({ min: 1, maxLength: 3000, size: 'max' }),
    );
    fc.assert(
      fc.property(garbage, fc.array(frames, { minLength: 2, maxLength: 3 }), chunkings, (noise, sent, cuts) => {
        const stream = Buffer.concat([noise, ...sent.map(encodeFrame)]);
        const { good, discarded } = decode(stream, cuts);
        expect(good).toEqual(sent.slice(good.length === sent.length ? 0 : 1));
        const accounted = [
          ...good.map((frame) => encodeFrame(frame).length - 1),
          ...discarded.map((d) => d.bytes.length),
        ];
        expect(accounted.reduce((sum, bytes) => sum + bytes)).toBe(stream.filter((byte) => byte !== 0).length);
      }),
      { seed: 2 },
    );
  });

  test('refuses a frame with any one bit flipped', () => {
    const bytes = encodeFrame(new Frame(1, 2, 0, true, Uint8Array.of(0, 1, 2, 0, 255), 3));
    for (let bit = 0; bit < 8 * (bytes.length - 1); bit++) {
      expect(decode(bytes.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte))).good).toEqual(
        [],
      );
    }
  });

  test('accounts for any body that has a valid CRC, without throwing', () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 1, max: 50 }), (body) => {
        const { good, discarded } = decode(seal(body));
        expect(good.length + discarded.length).toBe(1);
      }),
      { seed: 3, numRuns: 2000 },
    );
  });

  test('takes a known field of the wrong wire type for an unknown one, as protobuf specifies', () => {
    const body = (id) => seal(Buffer.from(`${id}15000000002a0141`, 'hex'));
    expect(decode(body('0d01000000')).good).toHaveLength(1);
    // Field 1 as a varint of four bytes, so the frame has no id.
    expect(decode(body('0881808001'))).toMatchObject({ good: [], discarded: [{ reason: 'unknown' }] });
  });

  test('holds no more than one frame of a stream without delimiters', () => {
    const { discarded } = decode(new Uint8Array(1_000_000).fill(7), [4096]);
    expect(1_000_000 - discarded.reduce((sum, { bytes }) => sum + bytes.length, 0)).toBeLessThan(2 * MTU);
  });
});

test('the generated code is that of proto/', async () => {
  const folder = scratchFolder();
  expect(await exec('node_modules/.bin/tsx', ['tools/generate-wire.ts', folder])).toMatchObject({ code: 0 });
  for (const file of ['slotwire.js', 'slotwire.d.ts']) {
    expect(readFileSync(`${folder}/${file}`, 'utf8')).toBe(readFileSync(`src/wire/generated/${file}`, 'utf8'));
  }
});
