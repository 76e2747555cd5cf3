import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { scenarioJsonSchema } from '../../src/scenario/json-schema.js';

interface Schema {
  properties?: Record<string, { description?: string }>;
  additionalProperties?: unknown;
  enum?: string[];
  pattern?: string;
  examples?: string[];
}

const within = (value: unknown): Schema[] =>
  typeof value === 'object' && value !== null ? [value, ...Object.values(value).flatMap(within)] : [];

const parts = within(scenarioJsonSchema());

describe('the JSON Schema', () => {
  it('describes each key and allows no others', () => {
    const mappings = parts.filter(({ properties }) => properties);
    expect(mappings.length).toBeGreaterThan(30);
    for (const { properties = {}, additionalProperties } of mappings) {
      expect(additionalProperties).toBe(false);
      for (const { description } of Object.values(properties)) expect(description).toMatch(/\w\.$/);
    }
  });

  it('wants a unit on each quantity', () => {
    const quantities = parts.filter(({ pattern }) => pattern);
    expect(quantities.length).toBeGreaterThan(30);
    for (const { pattern = '', examples = [] } of quantities) {
      expect(examples[0]).toMatch(new RegExp(pattern, 'u'));
      expect('50').not.toMatch(new RegExp(pattern, 'u'));
    }
  });

  it('has no key or choice that the reference leaves out', () => {
    const reference = readFileSync('docs/scenario.md', 'utf8');
    const words = parts.flatMap((part) => [...Object.keys(part.properties ?? {}), ...(part.enum ?? [])]);
    expect([...new Set(words)].filter((word) => !reference.includes(`\`${word}\``))).toEqual([]);
  });
});
