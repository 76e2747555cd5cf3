import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { permutationQueue } from '../../src/scheduling/permutation-queue.js';
import type { SchedulerSpec } from '../../src/scheduling/scheduler.js';
import { type LinkOptions, letters, send, weighted } from './bare-link.js';
import { positions } from './specs.js';

const lanes = weighted(1, 1, 1, 1);
const FRONT = { type: 'message-rr', arrivals: 'front', groups: false } as const;
const LCFS = { type: 'lcfs' } as const;

/** Messages are written `time:lane:size`, and `:gap` if their frames trickle in. */
const parse = (messages: string) =>
  messages
    .split(' ')
    .map((message) => message.split(':').map((part) => (/[A-D]/.test(part) ? 'ABCD'.indexOf(part) : +part)));
const order = (spec: SchedulerSpec, messages: string) => letters(send(spec, { lanes }, parse(messages)));

describe('message-rr', () => {
  it('serves a new message next with arrivals: front (Yates 2.3)', () => {
    expect(order(FRONT, '0:A:3 1:B:3 2:C:2')).toBe('ABCABCAB');
  });

  it('puts it last but for the one just served with arrivals: back (Laevens 2.2)', () => {
    expect(order({ ...FRONT, arrivals: 'back' }, '0:A:3 1:B:3 2:C:2')).toBe('ABACBACB');
  });

  it('gives turns to messages, not to flows', () => {
    expect(order(FRONT, '0:A:3 1:A:3 2:B:3')).toBe('AAB'.repeat(3));
  });

  it('gives simultaneous messages one turn, and ends them together (Yates 7.1)', () => {
    expect(order({ ...FRONT, groups: true }, '0:A:7 1:B:2 1:C:3')).toBe('ABACACABACAA');
  });

  it('blocks at maxMessages, but lets a departure make room at the same instant (Yates 6)', () => {
    expect(order({ ...FRONT, maxMessages: 2 }, '0:A:2 1:B:2 2:C:1 3:D:1')).toBe('ABADB');
  });

  it('counts the message on the line', () => {
    expect(order({ ...FRONT, maxMessages: 1 }, '0:A:1 0.5:B:1 1:C:1')).toBe('AC');
  });

  it('does not take the later frames of a trickling message for new messages', () => {
    expect(order(FRONT, '0:A:4 1:B:4 2:C:2:4')).toBe('ABCABABCAB');
  });
});

describe('lcfs', () => {
  it('interrupts an older message and resumes it later (Yates 5.1)', () => {
    expect(order(LCFS, '0:A:3 1:B:3 2:C:2')).toBe('ABCCBBAA');
  });

  it('keeps the place of a trickling message, above older ones and below newer ones', () => {
    expect(order(LCFS, '0:A:5 1:B:3:2 4:C:3')).toBe('ABABCCCBAAA');
  });
});

describe('a permutation queue', () => {
  const rotation = permutationQueue('rotation', (length) => [...positions(length).slice(1), 0]);

  it.each([
    ['round robin', rotation, FRONT],
    ['LCFS', permutationQueue('identity', positions), LCFS],
  ])('can be %s (Yates 5.5.2)', (_, permuting, plain) => {
    const messagesOf = fc.array(fc.tuple(fc.nat(50), fc.nat(3), fc.integer({ min: 1, max: 8 })), {
      maxLength: 20,
      size: 'max',
    });
    const property = fc.property(messagesOf, (messages) => {
      expect(letters(send(permuting, { lanes }, messages))).toBe(letters(send(plain, { lanes }, messages)));
    });
    fc.assert(property, { seed: 8 });
  });

  it.each([[[0]], [[0, 0]], [[1, 2]], [[0, 0.5]], [[-1, 0]], [undefined]])('refuses %j for two messages', (result) => {
    const broken = permutationQueue('broken', () => result as number[]);
    expect(() => order(broken, '0:A:2 0:B:2')).toThrow('scheduler broken gave no permutation of 2 messages');
  });
});

describe('fifo-rr', () => {
  const PAPER = { type: 'fifo-rr', firstQuantum: [16], quantum: 48, per: 'message' } as const;
  const segments = (spec: SchedulerSpec, messages: string, link: Partial<LinkOptions> = {}) =>
    send(spec, { lanes, mtu: 48, overhead: 2, ...link }, parse(messages))
      .map(({ frame }) => `${'ABCD'[frame.lane]}${frame.payload.length}`)
      .join(' ');

  it.each([48, 50, 200])('sends one segment a quantum when messages come cut at %d', (mtu) => {
    expect(segments(PAPER, '0:A:120 0:B:70', { mtu })).toBe('A16 B16 A48 B48 A48 B6 A8');
  });

  it('serves the FIFO stage after each quantum', () => {
    expect(segments(PAPER, '0:A:120 20:B:1 30:C:20')).toBe('A16 A48 B1 C16 A48 C4 A8');
  });

  it('does not interrupt a quantum that takes several frames', () => {
    expect(segments(PAPER, '0:A:70 20:B:1', { mtu: 20 })).toBe('A16 A20 A20 A8 B1 A6');
  });

  it('has any number of FIFO stages', () => {
    const spec = { ...PAPER, firstQuantum: [2, 5], quantum: 10 };
    expect(segments(spec, '0:A:30 12:B:20')).toBe('A2 A5 A10 B2 B5 A10 B10 A3 B3');
    expect(segments({ ...spec, firstQuantum: [] }, '0:A:15 0:B:15')).toBe('A10 B10 A5 B5');
  });

  it('keeps a trickling message out of the FIFO stage', () => {
    expect(segments(PAPER, '0:A:96:100 0:B:200')).toBe('A16 B16 A32 B48 A48 B48 B48 B40');
  });

  it('per flow, leaves a short message behind a long one until the flow has emptied (section VI)', () => {
    const messages = '0:A:70 0:B:300 20:A:1 190:A:1';
    expect(segments(PAPER, messages)).toBe('A16 B16 A1 A48 B48 A6 B48 A1 B48 B48 B48 B44');
    expect(segments({ ...PAPER, per: 'flow' }, messages)).toBe('A16 B16 A48 B48 A6 A1 B48 A1 B48 B48 B48 B44');
  });

  it('per flow, spends one quantum on several messages', () => {
    expect(segments({ ...PAPER, per: 'flow' }, '0:A:10 0:A:10 0:B:1')).toBe('A10 A6 B1 A4');
  });
});
