import { describe, expect, it } from 'vitest';
import { parseDrift, parseFrequency, parseNumber, parseRate, parseSize, parseTime } from '../../src/scenario/units.js';
import { refusal } from './support.js';

describe('quantities', () => {
  it.each([
    [parseTime, 50e6, ['50ms', '50 ms', ' 50\u00a0ms ', '50MS', '0.05s', '.05 sec', '5e4us', '50 000µs', '50000μs']],
    [parseTime, 5400e9, ['1.5h', '90min', '90 minutes']],
    [parseTime, 1_100_000, ['1.1ms']],
    [parseTime, 0, ['0', '0s', '-0s']],
    [parseSize, 1100, ['1.1kB', '1100 B', '1100 bytes', '1_100B']],
    [parseSize, 1_048_576, ['1MiB', '1024KiB', '1024kiB']],
    [parseRate, 1200, ['1200B/s', '1.2 kB/s', '9600bit/s', '9.6kbit/s', '9600bps', '9.6 kbps', '72kB / min']],
    [parseRate, 125_000, ['1Mbit/s', '1Mbps', '125B/ms']],
    [parseFrequency, 50, ['50/s', '50 Hz', '0.05kHz', '3000/min', '50 messages/s', '50 per second']],
    [parseNumber, 115_200, ['115200', '115_200', '115 200', '1.152e5', '0x1c200']],
    [parseDrift, -1e-4, ['-100ppm', '−0.01%']],
  ])('%o reads %d from %j', (parse, value, spellings) => {
    expect(spellings.map((text) => parse(text))).toEqual(spellings.map(() => value));
  });

  it('counts frames only where their size is known', () => {
    expect([parseSize('2 frames', 66), parseSize('1 frame', 66), parseRate('12 frames/s', 66)]).toEqual([132, 66, 792]);
    expect(refusal(() => parseSize('2 frames')).code).toBe('wrong-unit');
  });

  it.each([
    [parseTime, '1,5ms', 'ambiguous-number', '"1.5ms" or "15ms"'],
    [parseNumber, '115,200', 'ambiguous-number', '"115200"'],
    [parseTime, '5m', 'ambiguous-unit', 'ms or min'],
    [parseSize, '16kb', 'ambiguous-unit', 'bits or bytes'],
    [parseSize, '16KB', 'ambiguous-unit', '1000 or 1024'],
    [parseRate, '1Mb/s', 'ambiguous-unit', 'Mbit/s'],
    [parseTime, '50', 'missing-unit', '50s'],
    [parseTime, '50B', 'wrong-unit', 'ms'],
    [parseRate, '5/s', 'wrong-unit', 'frames/s'],
    [parseFrequency, '5kB/s', 'wrong-unit', 'Hz'],
    [parseFrequency, '5mHz', 'wrong-unit', 'Hz'],
    [parseTime, '-1s', 'out-of-range', 'negative'],
    [parseTime, '0.1ns', 'out-of-range', 'nanosecond'],
    [parseTime, '721h', 'limit', '30 days'],
    [parseTime, '1e999s', 'bad-value', 'not a time'],
    [parseNumber, 'NaN', 'bad-value', 'not a number'],
  ])('%o refuses %s', (parse, text, code, words) => {
    expect(refusal(() => parse(text))).toMatchObject({ code, message: expect.stringContaining(words) });
  });
});
