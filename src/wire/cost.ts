const CRC_BYTES = 4;
/** Two tagged 32-bit words and the payload's tag. */
const FIXED_HEADER_BYTES = 11;

/** What an encoded protobuf body takes on the wire: with its CRC, stuffing at its worst, and the delimiter. */
export function stuffedBytes(bodyBytes: number): number {
  const checked = bodyBytes + CRC_BYTES;
  return checked + 1 + ((checked / 254) | 0) + 1;
}

/** What a data frame takes on the wire: its payload plus 18 bytes, or 19 for a payload of 128 to 236. */
export function dataFrameBytes(payloadBytes: number): number {
  const lengthBytes = payloadBytes < 2 ** 7 ? 1 : payloadBytes < 2 ** 14 ? 2 : 3;
  return stuffedBytes(FIXED_HEADER_BYTES + lengthBytes + payloadBytes);
}

/** How frames are priced, on a link or in a bucket. */
export interface Tariff {
  /** The largest payload of a frame. */
  readonly mtu: number;
  /** False for `framing: none`. */
  readonly framed: boolean;
  /** In slots every frame costs as much as a full one. */
  readonly slotted: boolean;
  /** Extra bytes for each frame. */
  readonly overhead: number;
}

/** How many bytes' time the line is really busy with a frame. */
export function lineBytes(tariff: Tariff, payloadBytes: number): number {
  return (tariff.framed ? dataFrameBytes(payloadBytes) : payloadBytes) + tariff.overhead;
}

/** What schedulers, buckets, buffers and bounds charge for a frame. */
export function frameCost(tariff: Tariff, payloadBytes: number): number {
  return lineBytes(tariff, tariff.slotted ? tariff.mtu : payloadBytes);
}

export const fullFrameCost = (tariff: Tariff): number => lineBytes(tariff, tariff.mtu);

/** The cost of all the frames that a message is cut into. */
export function messageCost(tariff: Tariff, size: number): number {
  if (size <= tariff.mtu) return frameCost(tariff, size);
  const rest = size % tariff.mtu;
  return Math.floor(size / tariff.mtu) * fullFrameCost(tariff) + (rest > 0 ? frameCost(tariff, rest) : 0);
}
