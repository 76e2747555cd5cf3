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

  it('reads little-endian times whose lowest byte is zero', () => {
    const records = packets.map((packet, index) => [
      tlog([{ ticks: micros(256 * index), data: Buffer.of() }]).reverse(),
      packet,
    ]);
    expect(read(Buffer.concat(records.flat()))).toMatchObject({ times: [0, 256e3, 512e3], warnings: '' });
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

  it('reads the screen with raw DLCs, explained errors, colours, and swapped or binary bytes', () => {
    const lines = [
      ' (1.0)  can0  123   {F}  01 02 03 04 05 06 07 08',
      ' (1.1)  can0  20000004   [2]  00 04   ERRORFRAME',
      '\tcontroller-problem{rx-error-warning}',
      '\x1b[31m (1.2) \x1b[31m can0 \x1b[0m 124   [1]  0A\x1b[0m',
      ' (1.3)  can0  125   [2]  02`01',
      ' (1.4)  can0  126   [1]  00000011',
      ' (1.5)  can0  127   [2]  remote request',
    ];
    const payloads = ['0102030405060708', '0004', '0a', '0102', '03', ''];
    expect(read(lines.join('\n'))).toMatchObject({ payloads, warnings: '' });
  });

  it.each([
    ['uneven gaps of -td', [0, 500, 100, 300], [0, 500, 600, 900]],
    ['steady gaps of -td', [0, 100, 100, 100, 100], [0, 100, 200, 300, 400]],
    ['bursts under -td', [0, 1, 1, 1, 1, 90, 1, 1, 1], [0, 1, 2, 3, 4, 94, 95, 96, 97]],
    ['two buses under -tz', [0, 20, 19, 40, 39, 60, 59], [0, 19, 20, 39, 40, 59, 60]],
  ])('tells the times from %s', (_, printed, millis) => {
    const lines = printed.map((time) => `(000.${`${time}`.padStart(3, '0')}000) can0 123 [1] 00\n`);
    expect(read(lines.join('')).times).toEqual(millis.map((time) => time * 1e6));
  });

  it('does not take a line that is cut between two bytes for a short frame', () => {
    const cut = read('(1.0) can0 123#11223344\n(2.0) can0 123#1122');
    expect(cut).toMatchObject({ payloads: ['11223344'], warnings: expect.stringMatching(/truncated.*offset 24/) });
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

  it("reads Logic 1's other radixes, and does not join bytes that are seconds apart", () => {
    const text = 'Time [s],Value,Parity Error,Framing Error\n1.0,0b  0100  0001,,\n2.0," (0x22),,\n';
    expect(read(text)).toMatchObject({ payloads: ['41', '22'], warnings: expect.stringMatching(/--idle/) });
    expect(read(text, { idle: 1.5e9 })).toMatchObject({ payloads: ['4122'], warnings: '' });
  });

  it("reads Logic 1's export, with bytes as characters", () => {
    const text =
      "Time [s],Value,Parity Error,Framing Error\n0.001,a,,\n0.002,COMMA,,\n0.003,\\r,,\n0.5,'200',,Error\n0.501,\",,\n0.502,7,,\n";
    expect(read(text)).toMatchObject({ times: [0, 0.499e9], payloads: ['612c0d', 'c82237'] });
  });
});
