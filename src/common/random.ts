import { createHash } from 'node:crypto';

/**
 * A named random stream: Blackman and Vigna's xoshiro128**, seeded from a hash of the seed and the name.
 * It is not a dependency because a seed must give the same run in every release.
 */
export class Random {
  private readonly state = new Int32Array(4);

  constructor(seed: number, ...name: readonly string[]) {
    const digest = createHash('sha256')
      .update(JSON.stringify([seed, ...name]))
      .digest();
    for (let word = 0; word < 4; word++) this.state[word] = digest.readInt32LE(4 * word);
  }

  uint32(): number {
    const state = this.state;
    const scaled = Math.imul(state[1], 5);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = (state[3] << 11) | (state[3] >>> 21);
    return Math.imul((scaled << 7) | (scaled >>> 25), 9) >>> 0;
  }

  /** Uniform, strictly between 0 and 1. */
  uniform(): number {
    return (this.uint32() + 0.5) / 2 ** 32;
  }

  /** Uniform over `min` to `max`, both included. */
  integer(min: number, max: number): number {
    return min + Math.floor(this.uniform() * (max - min + 1));
  }

  exponential(mean: number): number {
    return -mean * Math.log(this.uniform());
  }

  /** The number of trials up to and including the first success. */
  geometric(success: number): number {
    return success >= 1 ? 1 : Math.ceil(Math.log(this.uniform()) / Math.log1p(-success));
  }
}
