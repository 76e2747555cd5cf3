import { expect, test } from 'vitest';
import { estimate, studentT } from '../../src/analysis/confidence.js';

test.each([
  [1, 0.95, 12.706],
  [2, 0.95, 4.303],
  [3, 0.95, 3.182],
  [9, 0.95, 2.262],
  [30, 0.95, 2.042],
  [1000, 0.95, 1.962],
  [9, 0.99, 3.25],
  [19, 0.999, 3.883],
])('t with %d degrees of freedom at level %d is the tabulated %d', (degrees, level, tabulated) => {
  expect(studentT(degrees, level)).toBeCloseTo(tabulated, 3);
});

test('the interval of 1 to 5 is 3 ± 2.776·√(2.5/5)', () => {
  const { mean, halfWidth, low, high } = estimate([1, 2, 3, 4, 5]);
  expect(mean).toBe(3);
  expect(halfWidth).toBeCloseTo(1.963, 3);
  expect([low, high]).toEqual([3 - halfWidth, 3 + halfWidth]);
});

test('too few samples give no interval, and equal ones an empty one', () => {
  expect(estimate([])).toBeNull();
  expect(estimate([7])).toEqual({ mean: 7, halfWidth: null, low: null, high: null });
  expect(estimate([0.1, 0.1, 0.1])).toEqual({ mean: 0.1, halfWidth: 0, low: 0.1, high: 0.1 });
});
