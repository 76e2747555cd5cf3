import { isUtf8 } from 'node:buffer';
import { InputError } from './errors.js';

/** A label for `TextDecoder`, which drops a byte-order mark by itself. */
export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

const SAMPLE_BYTES = 4096;

const startsWith = (bytes: Uint8Array, ...mark: readonly number[]): boolean =>
  mark.every((byte, index) => bytes[index] === byte);

function beginsUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: true });
    return true;
  } catch {
    return false;
  }
}

/** Without a mark, UTF-16 shows in the zero half of every ASCII character. */
function unmarkedUtf16(bytes: Uint8Array): TextEncoding | undefined {
  const pairs = Math.min(bytes.length, SAMPLE_BYTES) >> 1;
  let little = 0;
  let big = 0;
  for (let pair = 0; pair < pairs; pair++) {
    const [first, second] = [bytes[2 * pair], bytes[2 * pair + 1]];
    if (first === 0 && second === 0) return undefined;
    if (second === 0) little++;
    if (first === 0) big++;
  }
  if (little > pairs / 4 && little > 8 * big) return 'utf-16le';
  return big > pairs / 4 && big > 8 * little ? 'utf-16be' : undefined;
}

/**
 * Tells the encoding from the first bytes of a file, which may end within a character unless `whole` is set.
 * What is not valid UTF-8 counts as Windows-1252. Undefined means binary data, or UTF-32.
 */
export function sniffEncoding(head: Uint8Array, whole = false): TextEncoding | undefined {
  if (startsWith(head, 0xff, 0xfe)) return startsWith(head, 0xff, 0xfe, 0, 0) ? undefined : 'utf-16le';
  if (startsWith(head, 0xfe, 0xff)) return 'utf-16be';
  if (startsWith(head, 0xef, 0xbb, 0xbf)) return 'utf-8';
  if (head.subarray(0, SAMPLE_BYTES).includes(0)) return unmarkedUtf16(head);
  return (whole ? isUtf8(head) : beginsUtf8(head)) ? 'utf-8' : 'windows-1252';
}

/** Two editors can leave two encodings in one file, so each run of non-ASCII bytes is judged alone. */
function decodeMixed(bytes: Uint8Array): string {
  const legacy = new TextDecoder('windows-1252');
  const byteText = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  return byteText.replace(/[\x80-\xff]+/g, (characters) => {
    const run = Buffer.from(characters, 'latin1');
    // Node 20 decodes Windows-1252 as Latin-1 unless it streams.
    return isUtf8(run) ? run.toString() : legacy.decode(run, { stream: true });
  });
}

/** The text of a whole file, however it was saved, without its byte-order mark. */
export function decodeText(bytes: Uint8Array, file?: string): string {
  const encoding = sniffEncoding(bytes, true);
  if (encoding === undefined) {
    throw new InputError('not-text', 'this is not text in UTF-8, UTF-16 or Windows-1252', {
      file,
      remedy: 'Check that it is the right file, and save it as UTF-8.',
    });
  }
  return encoding === 'windows-1252' ? decodeMixed(bytes) : new TextDecoder(encoding).decode(bytes);
}
