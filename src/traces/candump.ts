import { InputError } from '../common/errors.js';
import { plural } from '../common/format.js';
import type { LineReader } from './lines.js';
import { quoted } from './notes.js';
import { NO_BYTES, type ReadContext, type RecordReader, type TraceRecord } from './record.js';
import { readCalendarTime, readDecimal } from './timestamps.js';

/** An optional time in brackets, the interface, what `-x` adds, the id, and the rest. */
const LINE = /^(?:\(([^)]*)\)\s*)?\S+\s+(?:[RT]X\s+\S\s+\S\s+)?([\dA-F]{3}|[\dA-F]{5}|[\dA-F]{8})(#.*|\s+[[{]\d.*)$/i;
/** The log format: CAN XL, CAN FD with its flags, or classic; then a remote request or data; a raw DLC; a direction. */
const COMPACT = /^#(?:[\dA-F]{2}:[\dA-F]{2}:[\dA-F]{8}#|#[\dA-F])?(?:R\d?|([\dA-F.]*))(?:_[\dA-F])?(?:\s+[RT])?$/i;
/** The screen format: a length and that many bytes, with perhaps a comment after them. */
const SPACED = /^\s+[[{](\d{1,4})[\]}]\s*(?:\([\dA-F|:]+\)\s*)?(.*)$/i;
const SAMPLE_LINES = 200;

interface CanFrame {
  readonly time: string | undefined;
  readonly id: string;
  readonly data: Uint8Array;
}

function parseLine(line: string): CanFrame | undefined {
  const [, time, id, rest] = LINE.exec(line.trim()) ?? [];
  const data = rest === undefined ? undefined : parseData(rest);
  return data && { time: time?.trim(), id: id.toUpperCase(), data };
}

function parseData(text: string): Uint8Array | undefined {
  const compact = COMPACT.exec(text);
  if (compact) {
    const digits = compact[1]?.replaceAll('.', '') ?? '';
    return digits.length % 2 === 0 ? Buffer.from(digits, 'hex') : undefined;
  }
  const [, length, rest] = SPACED.exec(text) ?? [];
  if (rest === undefined) return undefined;
  if (/^remote request/i.test(rest)) return NO_BYTES;
  const cells = rest.split(/\s+/, Number(length));
  const whole = cells.length === Number(length) && cells.every((cell) => /^[\dA-F]{2}$/i.test(cell));
  return whole ? Buffer.from(cells.join(''), 'hex') : undefined;
}

/** What can-utils' candump writes: its log (-l, -L), or its screen output with timestamps (-t). */
export function openCandump(lines: LineReader, context: ReadContext): RecordReader | undefined {
  const sample = lines.peek(SAMPLE_LINES).filter((line) => !isComment(line));
  const frames = sample.flatMap((line) => parseLine(line) ?? []);
  if (frames.length === 0 || (frames.length < 10 && 4 * frames.length < sample.length)) return undefined;
  const times = frames.flatMap((frame) => frame.time ?? []);
  if (times.length === 0) {
    throw new InputError('trace-no-timestamps', "this is candump's screen output, and it has no timestamps", {
      file: context.file,
      remedy: 'Record again with `candump -l` or `candump -ta`.',
    });
  }
  // -td and -tz print alike, but only the gaps of -td go down as often as up.
  const falls = times.filter((time, index) => index > 0 && Number(time) < Number(times[index - 1])).length;
  const gaps = times.every((time) => /^\d{3}\.\d+$/.test(time)) && 5 * falls > times.length;
  if (gaps) context.notes.add('gaps', 'the times were read as gaps between frames, as `candump -td` prints them');
  return new CandumpReader(lines, context, gaps);
}

const isComment = (line: string): boolean => /^\s*(#|$)/.test(line);

class CandumpReader implements RecordReader {
  readonly format = 'candump';
  private elapsed = 0;

  constructor(
    private readonly lines: LineReader,
    private readonly context: ReadContext,
    private readonly gaps: boolean,
  ) {}

  read(record: TraceRecord): boolean {
    const { lines } = this;
    for (let line = lines.next(); line !== undefined; line = lines.next()) {
      if (isComment(line)) continue;
      const frame = parseLine(line);
      if (frame && this.stamp(record, frame.time)) {
        record.size = frame.data.length;
        record.store(frame.data, 0, record.size);
        record.flow = this.context.flows.named(`can ${frame.id}`, record.size);
        return true;
      }
      if (lines.unfinished) lines.noteTruncated();
      else {
        const first = `line ${lines.number}: ${quoted(line)}`;
        this.context.notes.add(
          'lines',
          (count) => `skipped ${plural(count, 'line')} with no CAN frame (first ${first})`,
        );
      }
    }
    return false;
  }

  private stamp(record: TraceRecord, time: string | undefined): boolean {
    record.seconds = Number.NaN;
    if (time === undefined) return true;
    if (!readDecimal(time.replace(',', '.'), 1e9, record) && !readCalendarTime(time, record)) return false;
    if (this.gaps) {
      this.elapsed += record.seconds * 1e9 + record.nanos;
      record.seconds = 0;
      record.nanos = this.elapsed;
    }
    return true;
  }
}
