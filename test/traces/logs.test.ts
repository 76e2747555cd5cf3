import { describe, expect, it } from 'vitest';
import { tlog } from '../../tools/traces/containers.js';
import { mavlink } from '../../tools/traces/packets.js';
import { micros, read } from './read.js';

describe('tlog', () => {
  const payload = Buffer.alloc(9, 0xfe);
  const packets = [
    mavlink({ version: 1, system: 1, component: 1, message: 0, payload }),
    mavlink({ version: 2, system: 1, component: 1, message: 0, payload }),
    mavlink({ version: 2, system: 255, component: 190, message: 70_000, payload, signed: true }),
  ];
  const log = (count: number) =>
    tlog(Array.from({ length: count }, (_, index) => ({ ticks: micros(1000 * index), data: packets[index % 3] })));

  it('reads v1, v2 and signed packets', () => {
    expect(read(log(3))).toMatchObject({
      messages: [
        [0, 'mavlink 1/1/0', 17],
        [1e6, 'mavlink 1/1/0', 21],
        [2e6, 'mavlink 255/190/70000', 34],
      ],
      payloads: packets.map((packet) => packet.toString('hex')),
      warnings: '',
    });
  });

  it('finds its place again after noise, at the start or later', () => {
    const noise = Buffer.from('boot text');
    const whole = log(12);
    const { messages, warnings } = read(Buffer.concat([noise, whole.subarray(0, 192), noise, whole.subarray(192)]));
    expect(messages).toEqual(read(whole).messages);
    expect(warnings).toMatch(/skipped 18 damaged bytes/);
  });

  it('gives the offset of a record that is cut short', () => {
    expect(read(log(3).subarray(0, -1)).warnings).toMatch(/truncated: the record at offset 54/);
  });

  it('says that bare packets have no timestamps', () => {
    expect(() => read(Buffer.concat([...packets, ...packets]))).toThrow(/no timestamps/);
  });
});

describe('candump', () => {
  it('reads classic, remote, FD and XL frames from a log', () => {
    const { messages, payloads, warnings } = read(
      [
        '# a comment',
        '(1700000000.000001) can0 123#DEADBEEF',
        '(1700000000.000002) can1 123#R5',
        '(1700000000.000003) can0 00000123#11.22 T',
        `(1700000000.000004) can0 7ff##3${'AB'.repeat(64)} R`,
        '(1700000000.000005) can0 123#1122334455667788_E',
        '(1700000000.000006) can0 45123#81:00:12345678#11223344.55',
      ].join('\r\n'),
    );
    expect(messages).toEqual([
      [0, 'can 123', 4],
      [1000, 'can 123', 0],
      [2000, 'can 00000123', 2],
      [3000, 'can 7FF', 64],
      [4000, 'can 123', 8],
      [5000, 'can 45123', 5],
    ]);
    expect(payloads[0]).toBe('deadbeef');
    expect(warnings).toBe('');
  });

  it.each([
    ['-ta', '1700000000.250000', '1700000001.000000'],
    ['-tz', '000.000000', '000.750000'],
    ['-tA', '2024-12-31 23:59:59.500000', '2025-01-01 00:00:00.250000'],
  ])('reads the screen format of %s', (_, first, second) => {
    const text = ` (${first})  can0  123   [2]  41 42   'AB'\n (${second})  can0  TX B -  456  [12] ${' 00'.repeat(12)}\n`;
    expect(read(text).messages).toEqual([
      [0, 'can 123', 2],
      [0.75e9, 'can 456', 12],
    ]);
  });

  it('adds up the gaps of -td', () => {
    const lines = ['000.000000', '000.500000', '000.100000', '000.300000'].map((gap) => `(${gap}) can0 123 [1] 00\n`);
    expect(read(lines.join('')).times).toEqual([0, 0.5e9, 0.6e9, 0.9e9]);
  });

  it('reports foreign lines, a cut line and missing timestamps', () => {
    const line = '(1.000000) can0 123#00\n';
    const { warnings } = read(`${line}DROPCOUNT: dropped 3\n${line}(1.5) can0 123#0`);
    expect(warnings).toMatch(/skipped 1 line .*line 2.*\n.*truncated.*offset 67/);
    expect(() => read('  can0  123   [1]  00\n')).toThrow(/no timestamps/);
  });
});

describe('Saleae', () => {
  const row = (name: string, time: number, value: string) => `"${name}","data",${time},9.5e-05,${value}\n`;
  const logic2 = `name,type,start_time,duration,"data"\n${[
    row('TX', -0.0001, '0x41'),
    row('TX', 0, '0x42'),
    row('RX', 0.0001, '0x01'),
    row('TX', 0.0004, '0x43'),
    row('TX', 0.0009, '0x44'),
  ].join('')}`;

  it('cuts each channel into messages after 3.5 idle characters', () => {
    expect(read(logic2)).toMatchObject({
      messages: [
        [0, 'TX', 3],
        [2e5, 'RX', 1],
        [1e6, 'TX', 1],
      ],
      payloads: ['414243', '01', '44'],
      warnings: '',
    });
    expect(read(logic2, { idle: 1e6 }).payloads).toEqual(['41424344', '01']);
  });

  it("reads Logic 1's export, with bytes as characters", () => {
    const text =
      "Time [s],Value,Parity Error,Framing Error\n0.001,a,,\n0.002,COMMA,,\n0.003,\\r,,\n0.5,'200',,Error\n0.501,\",,\n0.502,7,,\n";
    expect(read(text)).toMatchObject({ times: [0, 0.499e9], payloads: ['612c0d', 'c82237'] });
  });
});
