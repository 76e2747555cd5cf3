import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Deque } from '../../src/common/deque.js';
import { MinHeap } from '../../src/common/min-heap.js';

test('a deque behaves like an array', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom('push', 'push', 'unshift', 'shift', 'pop'), { size: 'large' }), (steps) => {
      const deque = new Deque();
      const array = [];
      for (const [item, step] of steps.entries()) {
        if (step === 'shift' || step === 'pop') {
          expect(deque[step]()).toBe(array[step]());
        } else {
          deque[step](item);
          array[step](item);
        }
        expect(deque.first()).toBe(array[0]);
      }
      expect(Array.from({ length: deque.length }, (_, index) => deque.at(index))).toEqual(array);
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('a heap gives its entries by key, then by tie-breaker', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(9), { size: 'large' }), (keys) => {
      const heap = new MinHeap();
      for (const [id, key] of keys.entries()) heap.push(id, key, id);
      const order = [];
      for (; heap.size > 0; heap.pop()) order.push(heap.topId);
      expect(order).toEqual([...keys.keys()].sort((a, b) => keys[a] - keys[b]));
    }),
    { seed: 1 },
  );
});
