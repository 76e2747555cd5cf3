import { UNTRACKED } from '../../traces/flow-table.js';
import { literal, matcher } from '../../traces/match.js';

export const GROUP_KEYS = ['protocol', 'source', 'destination'] as const;
export const DEFAULT_MAX_FLOWS = 100;
export const REST = '(other)';

/** Which flows of a capture count, and which of them count as one. */
export interface Grouping {
  readonly match?: readonly string[];
  /** Patterns by name. A flow joins the first group that it matches. */
  readonly groups?: ReadonlyMap<string, readonly string[]>;
  /** Joins the flows that are in no named group. */
  readonly groupBy?: (typeof GROUP_KEYS)[number];
  /** Beyond this many, the smallest are joined. */
  readonly maxFlows?: number;
}

export interface Group {
  readonly name: string;
  /** Indices into the capture's flow names. */
  readonly members: number[];
  bytes: number;
  /** Patterns that probably select just the members. */
  readonly patterns?: readonly string[];
}

type Label = Pick<Group, 'name' | 'patterns'>;

const host = (endpoint: string): string => endpoint.replace(/^(\[.*\]|[^:]*):\d+$/, '$1');

function labelBy(key: Grouping['groupBy'], name: string): Label {
  const [, protocol, from, to] = (key && /^(\S+) (\S+)(?: > (\S+))?$/.exec(name)) || [];
  if (protocol === undefined) return { name };
  if (key === 'protocol') return { name: protocol, patterns: [`${literal(protocol)} *`] };
  if (protocol === 'mavlink' && key === 'source') {
    const component = `mavlink ${from.replace(/\/\d+$/, '')}`;
    return { name: component, patterns: [`${literal(component)}/*`] };
  }
  if (to === undefined) return { name };
  const address = host(key === 'source' ? from : to);
  const ends = [literal(address), `${literal(address)}:*`];
  return key === 'source'
    ? { name: `from ${address}`, patterns: ends.map((end) => `* ${end} > *`) }
    : { name: `to ${address}`, patterns: ends.map((end) => `* > ${end}`) };
}

/** Groups the flows that `present` lists, largest first, and says how many were joined for want of room. */
export function groupFlows(
  names: readonly string[],
  present: readonly number[],
  bytes: ArrayLike<number>,
  grouping: Grouping,
): { groups: Group[]; joined: number } {
  const { match = [], groupBy, maxFlows = DEFAULT_MAX_FLOWS } = grouping;
  const named = [...(grouping.groups ?? [])].map(([name, patterns]) => ({ name, patterns, takes: matcher(patterns) }));
  const byName = new Map<string, Group>();
  for (const flow of present) {
    const { name, patterns } = named.find(({ takes }) => takes(names[flow])) ?? labelBy(groupBy, names[flow]);
    const group = byName.get(name);
    if (group) {
      group.members.push(flow);
      group.bytes += bytes[flow];
    } else byName.set(name, { name, patterns, members: [flow], bytes: bytes[flow] });
  }
  const groups = [...byName.values()].sort((a, b) => b.bytes - a.bytes);
  if (groups.length <= maxFlows) return { groups, joined: 0 };

  // A group that the user named keeps its place, however small.
  const isNamed = (group: Group): boolean => grouping.groups?.has(group.name) ?? false;
  let room = maxFlows - 1 - groups.filter(isNamed).length;
  const kept = new Set(
    groups.filter((group) => isNamed(group) || (group.name !== REST && group.name !== names[UNTRACKED] && room-- > 0)),
  );
  const small = groups.filter((group) => !kept.has(group));
  if (small.length === 0) return { groups, joined: 0 };
  const exclusions = [...kept]
    .flatMap((group) => group.patterns ?? [literal(group.name)])
    .map((pattern) => `!${pattern}`);
  const rest: Group = {
    name: REST,
    members: small.flatMap((group) => group.members),
    bytes: small.reduce((sum, group) => sum + group.bytes, 0),
    patterns: [...match, ...exclusions],
  };
  return { groups: [...kept, rest], joined: rest.members.length };
}

/** A short `match` that selects a group's members, and no other of the flows that `occurring` lists. */
export function patternsFor(group: Group, names: readonly string[], occurring: readonly number[]): readonly string[] {
  const listed = group.members.map((flow) => literal(names[flow]));
  if (group.patterns === undefined) return listed;
  const members = new Set(group.members);
  const takes = matcher(group.patterns);
  if (!group.members.every((flow) => takes(names[flow]))) return listed;
  const strangers = occurring.filter((flow) => !members.has(flow) && takes(names[flow]));
  const mended = [...group.patterns, ...strangers.map((flow) => `!${literal(names[flow])}`)];
  return mended.length > 0 && mended.length <= listed.length ? mended : listed;
}
