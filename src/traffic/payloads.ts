import { Random } from '../common/random.js';

/** A prime, so that nearby messages of a flow get different bytes. */
const VARIANTS = 251;
const LONGEST_CACHED = 256;

let noise = new ArrayBuffer(0);
/** Making a view costs as much as scheduling a frame, so those of short payloads are kept. */
const views: (Uint8Array | undefined)[] = new Array(VARIANTS * (LONGEST_CACHED + 1)).fill(undefined);

function view(size: number, start: number): Uint8Array {
  if (noise.byteLength < size + VARIANTS) {
    const random = new Random(0, 'payloads');
    const words = new Uint32Array(2 ** Math.ceil(Math.log2(size + VARIANTS)) / 4);
    for (let index = 0; index < words.length; index++) words[index] = random.uint32();
    noise = words.buffer;
  }
  return new Uint8Array(noise, start, size);
}

/** Noise for a synthetic message; `variant` picks which. The bytes are shared and must not be changed. */
export function syntheticPayload(size: number, variant: number): Uint8Array {
  const start = variant % VARIANTS;
  if (size > LONGEST_CACHED) return view(size, start);
  const index = size * VARIANTS + start;
  views[index] ??= view(size, start);
  return views[index];
}
