import { expect, test } from 'vitest';
import { table } from '../../src/report/table.js';

test('columns line up under names of wide and combining characters', () => {
  const rows = ['状態', 'e\u0301te\u0301', '🚀', 'logs1'].map((name, index) => [name, 10 ** index]);
  expect(table(['flow', 'n'], rows).split('\n')).toEqual([
    'flow      n',
    '状態      1',
    'e\u0301te\u0301      10',
    '🚀      100',
    'logs1  1000',
  ]);
});
