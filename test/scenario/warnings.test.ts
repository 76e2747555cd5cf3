import { describe, expect, it } from 'vitest';
import { load } from './support.js';

// 32 + 18 bytes, 24 times a second, on a link of 960 B/s.
const heavy = { type: 'poisson', rate: '24/s', size: '32B' };
const warnings = (flow: object, link = {}) => load({ flow, link }).warnings;
const about = (...words: string[]) => words.map((text) => expect.stringContaining(text));

describe('warnings', () => {
  it('name an overloaded direction and its load in wire bytes', () => {
    expect(warnings({ route: ['b', 'a'], source: heavy })).toEqual(about('link b → a is overloaded: its load is 125%'));
  });

  it('count a flow at no more than its bucket', () => {
    expect(warnings({ source: heavy, bucket: { burst: '1 frame', rate: '500B/s', excess: 'drop' } })).toEqual([]);
    expect(warnings({ source: heavy, bucket: { burst: '1 frame', rate: '500B/s' } })).toEqual(
      about('delay keeps growing'),
    );
  });

  it('leave out greedy flows, and flows that take turns', () => {
    expect(warnings({ source: { type: 'greedy', size: '1kB' } })).toEqual([]);
    const half = (name: string, times: object) => ({
      name,
      route: ['a', 'b'],
      source: { ...heavy, rate: '12/s', ...times },
    });
    expect(load({ top: { flows: [half('f', { stop: '5s' }), half('g', { start: '5s' })] } }).warnings).toEqual([]);
    expect(load({ top: { flows: [half('f', { stop: '6s' }), half('g', { start: '5s' })] } }).warnings).toEqual(
      about('125%'),
    );
  });

  it('tell of a message that can never pass', () => {
    const source = { type: 'periodic', every: '5s', size: '128B' };
    expect(warnings({ source }, { buffer: '163B' })).toEqual(about('costs 164 B and can never fit'));
    const bucket = { burst: '1 frame', rate: '1kB/s' };
    expect(warnings({ source, bucket }, { buffer: '163B' })).toEqual(about('can never fit'));
    expect(warnings({ source }, { buffer: '164B' })).toEqual([]);
    expect(warnings({ source, bucket: { burst: '163B', rate: '1kB/s', excess: 'drop' } })).toEqual(
      about('always dropped'),
    );
  });

  it('tell of a run that would take very long, or fill the memory', () => {
    // 82 wire bytes a frame at 82 MB/s: a million frames a second.
    const greedy = (duration: string, propagation = '0s') =>
      load({
        top: { duration, links: [{ between: ['a', 'b'], rate: '82MB/s', propagation }] },
        flow: { source: { type: 'greedy', size: '640B' } },
      }).warnings;
    expect(greedy('900s', '4s')).toEqual([]);
    expect(greedy('1h')).toEqual(about('3.6e+9 frames'));
    expect(greedy('20s', '1min')).toEqual(about('2.0e+7 of its frames'));
  });

  it('tell of traffic after the end of the run', () => {
    expect(warnings({ source: { ...heavy, start: '10s' } })).toEqual(about('sends nothing'));
    expect(warnings({ source: { type: 'list', messages: [{ at: '11s', size: '1B' }] } })).toEqual(
      about('1 of its listed'),
    );
  });
});
