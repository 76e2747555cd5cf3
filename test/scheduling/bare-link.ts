import { createScheduler } from '../../src/scheduling/create.js';
import type { Lane, SchedulerContext, SchedulerSpec } from '../../src/scheduling/scheduler.js';
import { frameCost, type Tariff } from '../../src/wire/cost.js';
import { Frame } from '../../src/wire/frame.js';

/** The tests count time in ticks, in each of which the line sends one byte. */
export const TICK = 1000;

export interface Arrival {
  at: number;
  frame: Frame;
}

export interface Sent {
  start: number;
  end: number;
  frame: Frame;
}

export interface LinkOptions {
  lanes: readonly Partial<Lane>[];
  mtu?: number;
  overhead?: number;
  controlRate?: number;
}

export const weighted = (...weights: number[]): Partial<Lane>[] => weights.map((weight) => ({ weight }));

/** Byte `position` of a message, so that a byte out of place shows. */
export const byteOf = (lane: number, seq: number, position: number) => (lane * 89 + seq * 31 + position) & 255;

export function piece(lane: number, seq: number, offset: number, size: number, last: boolean): Frame {
  const payload = Uint8Array.from({ length: size }, (_, index) => byteOf(lane, seq, offset + index));
  const frame = new Frame(lane, seq, offset, last, payload, 0);
  frame.lane = lane;
  frame.cost = size;
  return frame;
}

/** Cuts messages, given as [time, lane, size, ticks between frames], into frames. */
export function arrivalsOf(messages: readonly (readonly number[])[], mtu: number): Arrival[] {
  const counts: number[] = [];
  const arrivals: Arrival[] = [];
  for (const [at, lane, size, gap = 0] of messages) {
    const seq = counts[lane] ?? 0;
    counts[lane] = seq + 1;
    for (let offset = 0; offset === 0 || offset < size; offset += mtu) {
      const frame = piece(lane, seq, offset, Math.min(mtu, size - offset), offset + mtu >= size);
      arrivals.push({ at: at + (gap * offset) / mtu, frame });
    }
  }
  return arrivals.sort((a, b) => a.at - b.at);
}

export function contextOf({ lanes, mtu = 1, overhead = 0, controlRate }: LinkOptions): SchedulerContext {
  const tariff: Tariff = { mtu, overhead, framed: false, slotted: false };
  const part = (of: Frame, offset: number, last: boolean, payload: Uint8Array) =>
    Object.assign(new Frame(of.flow, of.seq, offset, last, payload, 0), {
      lane: of.lane,
      cost: frameCost(tariff, payload.length),
    });
  return {
    rate: 1e9 / TICK,
    controlRate,
    slot: undefined,
    tariff,
    lanes: lanes.map((lane, index) => ({ name: `${index}`, weight: 1, priority: 0, reservedRate: undefined, ...lane })),
    split: (frame, size) => [
      part(frame, frame.offset, false, frame.payload.subarray(0, size)),
      part(frame, frame.offset + size, frame.last, frame.payload.subarray(size)),
    ],
    join: (first, second) => part(first, first.offset, second.last, Uint8Array.of(...first.payload, ...second.payload)),
  };
}

/** Drives a scheduler alone, in the order of calls that its interface promises. */
export function transmit(spec: SchedulerSpec, options: LinkOptions, arrivals: readonly Arrival[]): Sent[] {
  const context = contextOf(options);
  const scheduler = createScheduler(spec, context);
  const blocked = new Set<string>();
  const sent: Sent[] = [];
  let onLine: Sent | undefined;
  let next = 0;
  let held = 0;
  for (let now = 0; now < Infinity; ) {
    const nanos = Math.round(now * TICK);
    if (onLine?.end === now) {
      scheduler.finished?.(onLine.frame, nanos);
      onLine = undefined;
    }
    for (; arrivals[next]?.at <= now; next++) {
      const { frame } = arrivals[next];
      frame.cost = frameCost(context.tariff, frame.payload.length);
      if (frame.offset === 0 && scheduler.admit?.(frame, nanos) === false) blocked.add(messageOf(frame));
      if (blocked.has(messageOf(frame))) continue;
      held += frame.payload.length + Number(frame.last);
      scheduler.enqueue(frame, nanos);
    }
    const frame = onLine || held === 0 ? undefined : scheduler.dequeue(nanos);
    if (frame) {
      onLine = { start: now, end: now + frame.cost, frame };
      sent.push(onLine);
      held -= frame.payload.length + Number(frame.last);
    }
    now = Math.min(arrivals[next]?.at ?? Infinity, onLine?.end ?? (scheduler.wakeAt?.(nanos) ?? Infinity) / TICK);
  }
  return sent;
}

export const messageOf = ({ lane, seq }: Frame) => `${lane}/${seq}`;

export const send = (spec: SchedulerSpec, options: LinkOptions, messages: readonly (readonly number[])[]) =>
  transmit(spec, options, arrivalsOf(messages, options.mtu ?? 1));

/** The lanes in the order of service, as letters. */
export const letters = (sent: readonly Sent[]) => sent.map(({ frame }) => 'ABCDEFGHIJ'[frame.lane]).join('');
