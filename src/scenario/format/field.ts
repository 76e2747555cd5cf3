import { LIMITS } from '../limits.js';
import { describe, fail, isMapping, type Path, Problem, quote } from '../problem.js';
import { suggest } from '../suggest.js';

export type JsonSchema = Readonly<Record<string, unknown>>;

/**
 * One definition that both reads a value and describes it to editors. Scalars come as the text that was typed, or as
 * JavaScript values; a union picks its branch before it reads, so that every fault has one cause and one remedy.
 */
export interface Field<T> {
  read(value: unknown, path: Path): T;
  /** A sample value, for remedies. */
  readonly example: string;
  readonly schema: JsonSchema;
}

/** A key of a mapping. */
export interface Key<T> {
  readonly field: Field<T>;
  readonly description: string;
  readonly presence: 'required' | 'optional';
  /** What an absent key stands for, as a user would write it. */
  readonly fallback?: unknown;
}

export type Value<F> = F extends Field<infer T> ? T : never;
type Keys = Readonly<Record<string, Key<unknown>>>;
type Values<K extends Keys> = { readonly [Name in keyof K]: K[Name] extends Key<infer T> ? T : never };
type Variants<V extends Record<string, Keys>> = {
  [Type in keyof V]: { readonly type: Type } & Values<V[Type]>;
}[keyof V];

export const required = <T>(field: Field<T>, description: string): Key<T> => ({
  field,
  description,
  presence: 'required',
});

export const optional = <T>(field: Field<T>, description: string): Key<T | undefined> => ({
  field,
  description,
  presence: 'optional',
});

export const defaulted = <T>(field: Field<T>, fallback: unknown, description: string): Key<T> => ({
  field,
  description,
  presence: 'optional',
  fallback,
});

export function expected(kind: string, value: unknown, path: Path, example: string): never {
  fail(path, 'wrong-type', `expected ${kind}, but found ${describe(value)}`, `Write it like ${example}.`);
}

/** Checks or converts what a field has read. */
export const refined = <T, U>(field: Field<T>, refine: (value: T, path: Path) => U): Field<U> => ({
  ...field,
  read: (value, path) => refine(field.read(value, path), path),
});

/** Reads with `first` what `isFirst` accepts, and all else with `second`. */
export const either = <A, B>(
  isFirst: (value: unknown) => boolean,
  first: Field<A>,
  second: Field<B>,
): Field<A | B> => ({
  read: (value, path) => (isFirst(value) ? first.read(value, path) : second.read(value, path)),
  example: second.example,
  schema: { anyOf: [first.schema, second.schema] },
});

/** Letter case, and `_` or a space for `-`, make no difference to a choice. */
export const spelling = (value: unknown): string => String(value).trim().toLowerCase().replace(/[_ ]/g, '-');

export function choice<const T extends string>(noun: string, choices: readonly T[]): Field<T> {
  return {
    example: choices[0],
    schema: { enum: choices },
    read(value, path) {
      if (typeof value === 'object' || value === '') expected(`the name of a ${noun}`, value, path, choices[0]);
      const match =
        choices.find((known) => known === value) ?? choices.find((known) => spelling(known) === spelling(value));
      return match ?? fail(path, 'unknown-name', `unknown ${noun} ${describe(value)}`, suggest(String(value), choices));
    },
  };
}

export function list<T>(item: Field<T>, least = 1, most: number = LIMITS.values, sample?: string): Field<T[]> {
  const example = sample ?? `[${item.example}${most > 1 ? ', …' : ''}]`;
  return {
    example,
    schema: { type: 'array', items: item.schema, minItems: least, maxItems: most },
    read(value, path) {
      if (!Array.isArray(value)) expected('a list', value, path, example);
      if (value.length < least || (least === most && value.length > most)) {
        const problem = `needs ${least === most ? 'exactly' : 'at least'} ${least} ${least === 1 ? 'entry' : 'entries'}`;
        fail(path, 'out-of-range', `${problem}, but has ${value.length}`, `Write it like ${example}.`);
      }
      if (value.length > most)
        fail(path, 'limit', `has ${value.length} entries, over the limit of ${most}`, 'Use fewer.');
      return Array.from(value, (entry, index) => item.read(entry, [...path, index]));
    },
  };
}

export const oneOrList = <T>(item: Field<T>): Field<T | T[]> => either(Array.isArray, list(item), item);

/** A mapping whose keys are the user's own names. */
export function dictionary<T>(item: Field<T>): Field<ReadonlyMap<string, T>> {
  const example = `{ NODE: ${item.example} }`;
  return {
    example,
    schema: { type: 'object', additionalProperties: item.schema },
    read(value, path) {
      if (!isMapping(value)) expected('a mapping', value, path, example);
      const given = Object.entries(value).filter(([, entry]) => entry !== null && entry !== undefined);
      return new Map(given.map(([name, entry]) => [name, item.read(entry, [...path, name])]));
    },
  };
}

function unknownKey(name: string, known: readonly string[], path: Path): never {
  const glued = /^(\w+)[:=]\s*(\S.*)$/.exec(name);
  const remedy =
    glued && known.includes(glued[1]) ? `Write ${quote(`${glued[1]}: ${glued[2]}`)}.` : suggest(name, known);
  throw new Problem([...path, name], 'unknown-key', `unknown key ${quote(name)}`, remedy, true);
}

/** A mapping with known keys. A key that is null counts as absent, and absent keys are left out of the result. */
export function mapping<K extends Keys>(keys: K, sample?: string): Field<Values<K>> {
  const entries = Object.entries(keys);
  const needed = entries.filter(([, key]) => key.presence === 'required');
  const shown = (needed.length > 0 ? needed : entries.slice(0, 1)).map(
    ([name, key]) => `${name}: ${key.field.example}`,
  );
  const example = sample ?? `{ ${shown.join(', ')} }`;
  const properties = entries.map(([name, { field, description, fallback }]) => [
    name,
    { description, ...field.schema, ...(fallback === undefined ? {} : { default: fallback }) },
  ]);
  return {
    example,
    schema: {
      type: 'object',
      properties: Object.fromEntries(properties),
      required: needed.map(([name]) => name),
      additionalProperties: false,
    },
    read(value, path) {
      if (!isMapping(value)) expected('a mapping', value, path, example);
      if (path.length > LIMITS.nesting) fail(path, 'limit', `is nested over ${LIMITS.nesting} deep`, 'Flatten it.');
      for (const name of Object.keys(value)) if (!Object.hasOwn(keys, name)) unknownKey(name, Object.keys(keys), path);
      const result: Record<string, unknown> = {};
      for (const [name, { field, presence, fallback }] of entries) {
        const given = value[name] ?? fallback;
        if (given !== undefined) result[name] = field.read(given, [...path, name]);
        else if (presence === 'required')
          fail(path, 'missing-key', `"${name}" is missing`, `Add ${name}: ${field.example}.`);
      }
      return result as Values<K>;
    },
  };
}

/** A mapping whose `type` decides which keys it has. */
export function variants<V extends Record<string, Keys>>(noun: string, keysByType: V): Field<Variants<V>> {
  const types = Object.keys(keysByType);
  const typeField = choice(noun, types);
  const branches = new Map(
    types.map((type) => [type, mapping({ type: required(choice(noun, [type]), `The ${noun}.`), ...keysByType[type] })]),
  );
  const { example } = [...branches.values()][0];
  return {
    example,
    schema: { anyOf: [...branches.values()].map((branch) => branch.schema) },
    read(value, path) {
      if (!isMapping(value)) expected('a mapping', value, path, example);
      if (value.type === undefined || value.type === null) {
        const known = [...new Set(['type', ...Object.values(keysByType).flatMap(Object.keys)])];
        for (const name of Object.keys(value)) if (!known.includes(name)) unknownKey(name, known, path);
        fail(path, 'missing-key', '"type" is missing', `Add a type, one of: ${types.join(', ')}.`);
      }
      return branches.get(typeField.read(value.type, [...path, 'type']))?.read(value, path) as Variants<V>;
    },
  };
}
