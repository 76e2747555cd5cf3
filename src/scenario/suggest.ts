import { quote } from './problem.js';

const LISTED = 16;

/** Words that other tools use for ours. */
const SYNONYMS: ReadonlyMap<string, readonly string[]> = new Map([
  ['baudrate', ['baud']],
  ['bandwidth', ['rate']],
  ['speed', ['baud', 'rate']],
  ['delay', ['propagation', 'deadline']],
  ['latency', ['propagation', 'deadline']],
  ['period', ['every']],
  ['interval', ['every']],
  ['path', ['route', 'file']],
  ['ber', ['bitErrorRate']],
  ['wfq', ['pgps']],
  ['gps', ['pgps']],
  ['fifo', ['fcfs']],
  ['lifo', ['lcfs']],
  ['roundrobin', ['rr']],
]);

const folded = (word: string): string => word.toLowerCase().replace(/[-_\s]/g, '');

/** Edits between two words, with a swap of neighbours as one. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** The known word that `word` most likely stands for, if any is close. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = folded(word);
  let best = SYNONYMS.get(typed)?.find((synonym) => known.includes(synonym));
  let bestDistance = best === undefined ? Math.min(3, Math.max(1, Math.floor(typed.length / 2.5))) + 1 : 1;
  for (const candidate of known) {
    const other = folded(candidate);
    if (Math.abs(other.length - typed.length) >= bestDistance) continue;
    const edits = distance(typed, other);
    if (edits < bestDistance && edits < other.length) [best, bestDistance] = [candidate, edits];
  }
  return best ?? (typed.length >= 3 ? known.find((candidate) => folded(candidate).startsWith(typed)) : undefined);
}

/** A remedy for an unknown word: the nearest known one, or else the choices. */
export function suggest(word: string, known: readonly string[]): string {
  const match = nearest(word, known);
  if (match !== undefined) return `Did you mean ${quote(match)}?`;
  const listed = known.slice(0, LISTED).map((choice) => quote(choice).slice(1, -1));
  return `Use one of: ${listed.join(', ')}${known.length > LISTED ? ', …' : '.'}`;
}
