import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Random } from '../../src/common/random.js';
import { parseScenarioDocument, placeOf } from '../../src/scenario/document.js';
import { plainData } from '../../src/scenario/plain-data.js';
import { plainPlace } from '../../src/scenario/plain-place.js';
import { plainYaml } from '../../src/scenario/plain-yaml.js';

const slowly = (text: string) => plainData(parseScenarioDocument(text));

const FEATURES = `---
base: &base { a: 007, b: 1.10, c: no, d: null, e: ~, f: "null", g: [null, ~, 'it''s'] } # comment
merged:
  <<: [*base, { h: "tab\\t\\u00b5" }]
  a: own
"<<": quoted
list:
  - &name 50 ms
  - *name
  - - nested
  - key: tcp://host:3001
    text: folded
      over lines
    block: |
      kept
`;

test('the fast parser takes every example, and reads it as the full one does', () => {
  const names = readdirSync('examples', { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.yaml'));
  const files = ['test/fixtures/v1/scenario.yaml', ...names.map((name) => `examples/${name}`)];
  for (const text of [FEATURES, ...files.map((file) => readFileSync(file, 'utf8'))]) {
    expect(plainYaml(text)).toEqual(slowly(text));
  }
});

test.each([
  ['a repeated key', 'a: 1\na: 2'],
  ['an empty value', 'a:\nb: 1'],
  ['a decimal comma in braces', 'a: { every: 1,5ms }'],
  ['a tag', 'a: !!null x'],
  ['an alias inside its anchor', 'a: &x [*x]'],
  ['a second document', 'a: 1\n---\nb: 2'],
  ['a key that objects inherit', '__proto__: { a: 1 }'],
  ['deep nesting', `a: ${'['.repeat(65)}${']'.repeat(65)}`],
])('it leaves %s to the full parser', (_, text) => {
  expect(plainYaml(text)).toBeUndefined();
});

test('whatever it makes of a damaged file, the full parser makes too', () => {
  const random = new Random(1, 'damage');
  const marks = [...' \n\t,:-#&*[]{}"\'|>?!%~\\1', ': ', '- ', '<<', '', '', ''];
  let compared = 0;
  for (let trial = 0; trial < 600; trial++) {
    const at = random.integer(0, FEATURES.length);
    const mark = marks[random.integer(0, marks.length - 1)];
    const text = FEATURES.slice(0, at) + mark + FEATURES.slice(at + random.integer(0, 2));
    const data = plainYaml(text);
    if (data === undefined) continue;
    expect(data, text).toEqual(slowly(text));
    compared++;
  }
  expect(compared).toBeGreaterThan(200);
});

/** The path of every value, and one step beyond each that leads nowhere. */
function pathsIn(value: unknown, path: (string | number)[] = []): (string | number)[][] {
  const children = Array.isArray(value) ? [...value.entries()] : value instanceof Object ? Object.entries(value) : [];
  return [
    path,
    [...path, 'absent'],
    [...path, 99],
    ...children.flatMap(([step, child]) => pathsIn(child, [...path, step])),
  ];
}

test('the fast parser finds every place where the full one does, and leaves it only aliases and blocks', () => {
  const drone = readFileSync('examples/drone.yaml', 'utf8');
  const plain = [drone.replaceAll('\n', '\r\n'), JSON.stringify(plainYaml(drone), undefined, '\t')];
  for (const text of [FEATURES, ...plain]) {
    const document = parseScenarioDocument(text, 's.yaml');
    for (const path of pathsIn(plainYaml(text))) {
      for (const onKey of [false, true]) {
        const place = plainPlace(text, 's.yaml', path, onKey);
        if (place || plain.includes(text)) expect(place, path.join('.')).toEqual(placeOf(document, path, onKey));
      }
    }
  }
});
