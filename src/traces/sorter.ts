import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../common/errors.js';
import { MinHeap } from '../common/min-heap.js';
import { ByteReader, type Pull } from './byte-reader.js';
import type { Cursor, TraceRecord } from './record.js';

/** Time, flow, size and the length of the payload that follows. */
const HEADER_BYTES = 20;
const RUN_WINDOW_BYTES = 2 ** 15;

/**
 * A stable external merge sort by time (Knuth, volume 3, section 5.4). Records are added and then read; what exceeds
 * `runBytes` waits in a temporary file.
 */
export class Sorter implements Cursor {
  private pending = Buffer.alloc(0);
  private sorted = Buffer.alloc(0);
  private used = 0;
  private starts: number[] = [];
  private readonly runs: ByteReader[] = [];
  private heads: MinHeap | undefined;
  private spill: { readonly folder: string; readonly descriptor: number; length: number } | undefined;

  constructor(private readonly runBytes = 4 * 2 ** 20) {}

  add(record: TraceRecord): void {
    const length = HEADER_BYTES + record.stored;
    if (this.used > 0 && this.used + length > this.runBytes) this.spillRun();
    if (this.used + length > this.pending.length)
      this.pending = Buffer.concat([this.pending], 2 * (this.used + length));
    const { pending, used } = this;
    pending.writeDoubleBE(record.time, used);
    pending.writeUInt32BE(record.flow, used + 8);
    pending.writeUInt32BE(record.size, used + 12);
    pending.writeUInt32BE(record.stored, used + 16);
    if (record.stored > 0)
      pending.set(record.bytes.subarray(record.start, record.start + record.stored), used + HEADER_BYTES);
    this.starts.push(used);
    this.used += length;
  }

  /** The time of the record that `read` would give, or Infinity. Nothing may be added afterwards. */
  nextTime(): number {
    const heads = this.heads ?? this.merge();
    return heads.size > 0 ? heads.topKey : Infinity;
  }

  read(record: TraceRecord): boolean {
    const heads = this.heads ?? this.merge();
    if (heads.size === 0) return false;
    const index = heads.topId;
    const run = this.runs[index];
    const stored = run.view.getUint32(run.at + 16);
    // With the next header in the window too, the payload stays where it is until the next read.
    const more = run.need(2 * HEADER_BYTES + stored);
    record.time = heads.topKey;
    record.flow = run.view.getUint32(run.at + 8);
    record.size = run.view.getUint32(run.at + 12);
    record.store(run.bytes, run.at + HEADER_BYTES, stored);
    run.at += HEADER_BYTES + stored;
    if (more) heads.replaceTop(index, run.view.getFloat64(run.at), index);
    else heads.pop();
    return true;
  }

  close(): void {
    if (!this.spill) return;
    closeSync(this.spill.descriptor);
    rmSync(this.spill.folder, { recursive: true, force: true });
    this.spill = undefined;
  }

  private sortedRun(): Buffer {
    const { pending, starts } = this;
    const times = new Float64Array(starts.length).map((_, index) => pending.readDoubleBE(starts[index]));
    const order = new Uint32Array(starts.length).map((_, index) => index).sort((a, b) => times[a] - times[b] || a - b);
    if (this.sorted.length < this.used) this.sorted = Buffer.alloc(pending.length);
    const sorted = this.sorted.subarray(0, this.used);
    let at = 0;
    for (const index of order) at += pending.copy(sorted, at, starts[index], starts[index + 1] ?? this.used);
    this.starts = [];
    this.used = 0;
    return sorted;
  }

  private spillRun(): void {
    const run = this.sortedRun();
    try {
      this.spill ??= openSpill();
      writeFileSync(this.spill.descriptor, run);
    } catch (cause) {
      throw fileError(tmpdir(), 'write', cause);
    }
    const { descriptor, length: start } = this.spill;
    this.spill.length += run.length;
    this.addRun(run.length, (target, at, count) => readSync(descriptor, target, 0, count, start + at));
  }

  private addRun(length: number, copy: (target: Uint8Array, at: number, count: number) => number): void {
    let at = 0;
    const pull: Pull = (target) => {
      const count = copy(target, at, Math.min(target.length, length - at));
      at += count;
      return count;
    };
    this.runs.push(new ByteReader(pull, RUN_WINDOW_BYTES));
  }

  private merge(): MinHeap {
    const last = this.sortedRun();
    this.pending = Buffer.alloc(0);
    this.addRun(last.length, (target, at, count) => last.copy(target, 0, at, at + count));
    this.heads = new MinHeap();
    for (const [index, run] of this.runs.entries()) {
      if (run.need(HEADER_BYTES)) this.heads.push(index, run.view.getFloat64(run.at), index);
    }
    return this.heads;
  }
}

function openSpill(): { folder: string; descriptor: number; length: number } {
  const folder = mkdtempSync(join(tmpdir(), 'slotwire-'));
  const descriptor = openSync(join(folder, 'sort'), 'w+');
  // Where an open file can be removed, even a kill leaves nothing behind.
  if (process.platform !== 'win32') rmSync(folder, { recursive: true });
  return { folder, descriptor, length: 0 };
}
