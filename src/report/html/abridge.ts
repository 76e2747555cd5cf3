/** Cuts the middle out of a long name: the ends are what tells such names apart. */
export function abridged(name: string, most = 64): string {
  const characters = [...name];
  if (characters.length <= most) return name;
  const head = Math.max(1, Math.floor(most / 2));
  return [...characters.slice(0, head), '…', ...characters.slice(characters.length - (most - head - 1))].join('');
}
