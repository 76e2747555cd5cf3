import { describe, expect, it } from 'vitest';
import { decodeText, sniffEncoding } from '../../src/common/text.js';
import { loadScenario } from '../../src/scenario/load.js';
import { scratchFile } from '../support/cli.js';
import { refusal } from './support.js';

const TEXT = `links:
  - { between: [a, b], baud: 9600, propagation: 50µs, scheduler: PGPS }
flows:
  - name: f
    route: [a, b]
    deadline: 50 ms
`;

const saved = (content: string | Uint8Array) => loadScenario(scratchFile('s.yaml', content));

describe('a file as people save it', () => {
  it.each([
    ['UTF-8', TEXT],
    ['a byte-order mark', `\ufeff${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['no-break spaces', TEXT.replaceAll(' ', '\u00a0')],
    ['document marks', `---\n${TEXT}---\n`],
    ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
    ['unmarked UTF-16', Buffer.from(TEXT, 'utf16le')],
    ['unmarked big-endian UTF-16', Buffer.from(TEXT, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(TEXT, 'latin1')],
    ['a stray Latin-1 byte', Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(TEXT)])],
  ])('loads with %s', (_, content) => {
    expect(saved(content)).toMatchObject({
      links: [{ propagation: 50_000, scheduler: { type: 'pgps' } }],
      flows: [{ name: 'f', deadline: 50e6 }],
      warnings: [],
    });
  });

  it('warns when a name depends on a guessed code page', () => {
    const { flows, warnings } = saved(Buffer.from(TEXT.replace('name: f', 'name: größe'), 'latin1'));
    expect(flows[0].name).toBe('größe');
    expect(warnings).toEqual([expect.stringContaining('UTF-8')]);
  });

  it('refuses binary data', () => {
    expect(refusal(() => saved(Uint8Array.of(0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0, 0, 0))).code).toBe('not-text');
  });
});

it('decodes Windows-1252, and sniffs a head that ends within a character', () => {
  expect(decodeText(Uint8Array.of(0x80, 0x35, 0xb5))).toBe('€5µ');
  const cut = Buffer.from('5µ').subarray(0, 2);
  expect([sniffEncoding(cut), sniffEncoding(cut, true)]).toEqual(['utf-8', 'windows-1252']);
});
