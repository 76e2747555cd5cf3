import { COLLECTION_STYLE, EVENT_ID, type Event, getScalarValue, parseEvents, SCALAR_STYLE } from 'js-yaml';
import type { Place } from '../common/errors.js';
import { placeAt, tidyText } from './document.js';
import type { Path } from './problem.js';

const isCollection = (event: Event) => event.type === EVENT_ID.MAPPING || event.type === EVENT_ID.SEQUENCE;

/** The index of the event that follows the value at `at`. */
function after(events: readonly Event[], at: number): number {
  let next = at;
  let depth = 0;
  do {
    const event = events[next++];
    if (isCollection(event)) depth++;
    else if (event.type === EVENT_ID.POP) depth--;
  } while (depth > 0);
  return next;
}

/** The index of a list's entry or of a mapping's key, if the value at `at` has it. */
function find(text: string, events: readonly Event[], at: number, step: string | number): number | undefined {
  if (events[at].type !== (typeof step === 'number' ? EVENT_ID.SEQUENCE : EVENT_ID.MAPPING)) return undefined;
  for (let next = at + 1, position = 0; events[next].type !== EVENT_ID.POP; next = after(events, next), position++) {
    const event = events[next];
    const isKey = event.type === EVENT_ID.SCALAR && position % 2 === 0;
    if (position === step || (isKey && getScalarValue(text, event) === step)) return next;
  }
  return undefined;
}

/** NaN for an alias, and for a scalar that is empty or a block. */
function startOf(event: Event): number {
  if (isCollection(event)) return event.start;
  if (event.type !== EVENT_ID.SCALAR || event.valueStart < 0) return Number.NaN;
  if (event.style === SCALAR_STYLE.PLAIN) return event.valueStart;
  const isQuoted = event.style === SCALAR_STYLE.SINGLE_QUOTED || event.style === SCALAR_STYLE.DOUBLE_QUOTED;
  return isQuoted ? event.valueStart - 1 : Number.NaN;
}

function offsetOf(text: string, path: Path, onKey: boolean): number {
  const events = parseEvents(text, {});
  let at = 1;
  let offset = startOf(events[at]);
  for (const [depth, step] of path.entries()) {
    const found = Number.isNaN(offset) ? undefined : find(text, events, at, step);
    if (found === undefined) break;
    at = typeof step === 'number' ? found : found + 1;
    const value = events[at];
    const isBlock = isCollection(value) && value.style === COLLECTION_STYLE.BLOCK;
    offset = startOf(events[isBlock || (onKey && depth === path.length - 1) ? found : at]);
  }
  return offset;
}

/**
 * What `placeOf` gives, without the full parser, which needs seconds for a large file. It gives up on a path through
 * an alias and on all that js-yaml refuses. The text must already have been read within the limits.
 */
export function plainPlace(source: string, file: string | undefined, path: Path, onKey: boolean): Place | undefined {
  const text = tidyText(source);
  try {
    const offset = offsetOf(text, path, onKey);
    return Number.isNaN(offset) ? undefined : placeAt({ file, text }, offset);
  } catch {
    return undefined;
  }
}
