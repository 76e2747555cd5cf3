// Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999).

/** Stuffs the first `length` bytes of `source` into `target` from `start`, and returns where they end. */
export function stuff(source: Uint8Array, length: number, target: Uint8Array, start: number): number {
  let code = start;
  let end = start + 1;
  for (let index = 0; index < length; index++) {
    const byte = source[index];
    if (byte !== 0) target[end++] = byte;
    if (byte === 0 || end - code === 0xff) {
      target[code] = end - code;
      code = end++;
    }
  }
  target[code] = end - code;
  return end;
}

/** Reverses `stuff` for `source[from..to)`, which holds no zero. Returns where the result ends, or -1 if it is cut short. */
export function unstuff(source: Uint8Array, from: number, to: number, target: Uint8Array, start: number): number {
  let end = start;
  for (let index = from; index < to; ) {
    const code = source[index++];
    const blockEnd = index + code - 1;
    if (blockEnd > to) return -1;
    while (index < blockEnd) target[end++] = source[index++];
    if (code !== 0xff && index < to) target[end++] = 0;
  }
  return end;
}
