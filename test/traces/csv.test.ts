import { expect, it } from 'vitest';
import { MESSAGES_HEADER, messageRow } from '../../src/report/messages-csv.js';
import { read } from './read.js';

const PLAIN = 'time,flow,size\n0.25,café,1200\n1.5,gps,92\n';
const EXPECTED = [
  [0, 'café', 1200],
  [1.25e9, 'gps', 92],
];
const timed = (first: string, second: string, title = 'time') =>
  `${title};flow;size\n${first};café;1200\n${second};gps;92\n`;

it.each<[string, string | Buffer]>([
  ['plain', PLAIN],
  ['a BOM and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ['UTF-16 with tabs', Buffer.from(`\ufeff${PLAIN.replaceAll(',', '\t')}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(PLAIN, 'utf16le').swap16()],
  ['zeros at the end', `${PLAIN}\0\0\0\0\0`],
  ['semicolons and decimal commas', 'sep=;\ntime;flow;size\n0,25;café;1.200\n1,5;gps;92\n'],
  ['three decimals after a comma', timed('1,250', '2,500')],
  ['quoted decimal commas', 'time,flow,size\n"0,25",café,1200\n"1,5",gps,92\n'],
  ['thousands', 'time,flow,size\n"1,000.25",café,"1,200"\n"1,001.5",gps,92\n'],
  ['titles and blank rows', `Time, size and flow of run 3\n,,\n\n${PLAIN.replace('\n1.5', '\n\n,,\n1.5')}\n\n`],
  ['any letter case and order', ' SIZE , Flow ,TimeStamp\n1200, café ,0.25\n92,gps,1.5'],
  ['a repeated header', PLAIN.replace('\n1.5', '\ntime,flow,size\n1.5')],
  ['units in the header', 'Time (µs),flow,Length [bits]\n250000,café,9600\n1500000,gps,736\n'],
  ['units as suffixes', 'time_ms,flow,size_kB\n250,café,1.2\n1500,gps,0.092\n'],
  ['units in a row', 'time,flow,size\n[ms],,[B]\n250,café,1200\n1500,gps,92\n'],
  ['units in the cells', 'time,flow,size\n250ms,café,1.2 kB\n1.5 s,gps,92B\n'],
  ['spaces', 'time  flow  size\n0.25  café  1200\n1.5   gps   92\n'],
  ['nanoseconds since 1970', timed('1700000000250000001', '1700000001500000001', 'time [ns]')],
  ['ISO times in two zones', timed('2024-03-01T00:59:59.75+01:00', '2024-03-01T00:00:01Z')],
  ['dates with the day first', timed('31.12.2024 23:59:59,75', '01.01.2025 00:00:01')],
  ['dates with the month first', timed('1/13/2024 11:59:59.75 AM', '1/13/2024 12:00:01 PM')],
  ["Wireshark's dates", timed('Jan  2, 2024 10:00:00.250000000 CET', 'Jan  2, 2024 10:00:01.500000000 CET')],
  ['a column of dates', 'Date,Time,flow,size\n2024-01-01,23:59:59.75,café,1200\n2024-01-02,00:00:01,gps,92\n'],
])('reads the same table from %s', (_, content) => {
  expect(read(content)).toMatchObject({ messages: EXPECTED, warnings: '' });
});

it.each([
  [
    'time,timestamp,flow,size\n0.25,9,café,1200\n1.5,9,gps,92\n',
    /"time".* or "timestamp".*--time-column/s,
    { timeColumn: '1' },
  ],
  [timed('1700000000250', '1700000001500'), /no unit.*--time-unit/s, { timeUnit: 'ms' }],
  [timed('1.250', '2.500'), /:2: .*"1.250".*--decimal/s, { decimal: 'point' }],
  [
    timed('01/02/2024 23:59:59.75', '02/02/2024 00:00:01'),
    /:3: .*day or with the month.*--date-order/s,
    { dateOrder: 'dmy' },
  ],
  [PLAIN.replace('size', 'Größe'), /no size column.*--size-column/s, { sizeColumn: 'größe' }],
  ['0.25,café,1200\n1.5,gps,92\n', /no header.*--time-column/s, { timeColumn: '1', sizeColumn: '3', flowColumn: '2' }],
] as const)('says what is unclear in %j, and the option settles it', (content, message, options) => {
  expect(() => read(content)).toThrow(message);
  expect(read(content, options).messages).toEqual(EXPECTED);
});

it.each([
  [timed('0.25', '1,5'), /decimal point/],
  ['time,size\n0,25,1200\n', /3 cells, and the header has 2/],
  ['time,size\nsoon,1\n', /"soon" is not a time/],
])('refuses to guess at %j', (content, message) => {
  expect(() => read(content)).toThrow(message);
});

it.each([
  [`${PLAIN}Total,,1292\n`, /skipped 1 row \(first line 4: "Total" is not a time/],
  [`${PLAIN},gps,1\n`, /timestamp is missing/],
  [`${PLAIN}2,gps,1e9\n`, /limit of 16 MiB/],
  [`${PLAIN}2,gp`, /truncated: the line \(number 4\) at offset 42/],
  [Buffer.from(PLAIN, 'latin1'), /Windows-1252; --encoding/],
  [timed('23:59:59.75', '00:00:01'), /no date/],
  ['time,flow,size\n1.5,gps,92\n0.25,café,1200\n', /1 record out of time order/],
])('warns about %j', (content, warning) => {
  const { messages, warnings } = read(content);
  expect(messages).toEqual(EXPECTED);
  expect(warnings).toMatch(warning);
});

it('says when it takes whole numbers for seconds', () => {
  expect(read(timed('0', '100')).warnings).toMatch(/read as seconds.*--time-unit/);
});

it("reads Wireshark's export by conversation", () => {
  const text = [
    '"No.","Time","Source","Destination","Protocol","Length","Info"',
    '"1","0.000000","10.0.0.1","10.0.0.2","HTTP","533","GET ""/a,b"", 3"',
    '"2","0.911310","10.0.0.2","10.0.0.1","TCP","62","says \\"hi\\""',
  ].join('\n');
  expect(read(text).messages).toEqual([
    [0, 'http 10.0.0.1 > 10.0.0.2', 533],
    [911_310_000, 'tcp 10.0.0.2 > 10.0.0.1', 62],
  ]);
});

it('reads its own messages back, with their names and the time since the start of the run', () => {
  const sent = [
    [2e9 + 1, '=cmd, "x"', 3],
    [1e9, "'+a", 4],
    [3e9, '#7', 5],
  ] as const;
  const rows = sent.map(([submitted, flow, size]) =>
    messageRow({ flow, seq: 0, size, submitted, delivered: undefined, outcome: 'dropped' }),
  );
  expect(read(MESSAGES_HEADER + rows.join(''))).toMatchObject({ messages: [sent[1], sent[0], sent[2]], warnings: '' });
});
