import { EVENT_ID, type Event, getScalarValue, parseEvents, SCALAR_STYLE } from 'js-yaml';
import { tidyText } from './document.js';
import { LIMITS } from './limits.js';
import { isMapping } from './problem.js';

/** Every value but the first follows one of these, so their number bounds the parser's memory. */
const MARKS = /[,:?[{-]/g;
const MOST_MARKS = LIMITS.tokens / 4;
const NULLS = new Set(['null', 'Null', 'NULL', '~']);

function giveUp(): never {
  throw new Error('left to the full parser');
}

/** Builds what `plainData` does, from a list of events. */
class Builder {
  private readonly anchors = new Map<string, { readonly value: unknown; readonly count: number }>();
  private at = 0;
  private count = 0;

  constructor(
    private readonly text: string,
    private readonly events: readonly Event[],
  ) {}

  document(): unknown {
    const start = this.events[this.at++];
    if (start?.type !== EVENT_ID.DOCUMENT || start.directives.length > 0) giveUp();
    const value = this.value();
    return this.closes() && this.at === this.events.length ? value : giveUp();
  }

  private value(): unknown {
    const event = this.events[this.at++];
    const before = this.count;
    if (event.type === EVENT_ID.DOCUMENT || event.type === EVENT_ID.POP) giveUp();
    const name = event.anchorStart < 0 ? undefined : this.text.slice(event.anchorStart, event.anchorEnd);
    let value: unknown;
    if (event.type === EVENT_ID.ALIAS) {
      const anchor = this.anchors.get(name as string) ?? giveUp();
      this.count += anchor.count;
      value = anchor.value;
    } else if (event.tagStart >= 0) giveUp();
    else if (event.type === EVENT_ID.MAPPING) value = this.mapping();
    else if (event.type === EVENT_ID.SEQUENCE) value = this.list();
    else value = getScalarValue(this.text, event) || giveUp();
    if (++this.count > LIMITS.values) giveUp();
    if (name !== undefined && event.type !== EVENT_ID.ALIAS) {
      this.anchors.set(name, { value, count: this.count - before });
    }
    return value;
  }

  private list(): unknown[] {
    const items: unknown[] = [];
    while (!this.closes()) items.push(this.value());
    return items;
  }

  private mapping(): Record<string, unknown> {
    const result: Record<string, unknown> = {};
    const merged: unknown[] = [];
    while (!this.closes()) {
      const [plainKey, key] = [this.nextIsPlain(), this.value()];
      if (typeof key !== 'string' || key in result) giveUp();
      const [plain, value] = [this.nextIsPlain(), this.value()];
      if (plainKey && key === '<<') merged.push(...[value].flat());
      else result[key] = plain && NULLS.has(value as string) ? null : value;
    }
    for (const other of merged) {
      if (!isMapping(other)) giveUp();
      for (const key of Object.keys(other)) if (!(key in result)) result[key] = other[key];
    }
    return result;
  }

  private nextIsPlain(): boolean {
    const event = this.events[this.at];
    return event.type === EVENT_ID.SCALAR && event.style === SCALAR_STYLE.PLAIN;
  }

  private closes(): boolean {
    const closes = this.events[this.at].type === EVENT_ID.POP;
    if (closes) this.at++;
    return closes;
  }
}

function isTooLong(text: string): boolean {
  if (text.length <= MOST_MARKS) return false;
  return text.length > LIMITS.fileBytes || text.length - text.replace(MARKS, '').length > MOST_MARKS;
}

/**
 * A fast way in for sound YAML: js-yaml needs a fraction of the time and memory of the parser that keeps places and
 * comments. It gives up on all that needs that one or its messages: a fault, a tag, an empty value, a broken limit.
 */
export function plainYaml(source: string): object | undefined {
  if (isTooLong(source)) return undefined;
  const text = tidyText(source);
  try {
    // Half the limit, as the two parsers count depth differently.
    const data = new Builder(text, parseEvents(text, { maxDepth: LIMITS.nesting / 2 })).document();
    return isMapping(data) ? data : undefined;
  } catch {
    return undefined;
  }
}
