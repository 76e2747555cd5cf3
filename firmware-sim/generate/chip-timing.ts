import { formatPercent } from '../../src/common/format.js';
import type { LinkSpec } from '../../src/node/config.js';
import type { Scenario } from '../../src/scenario/scenario.js';
import { fullFrameCost } from '../../src/wire/cost.js';
import { chipByteRate, linksOf, peerOn } from './chip.js';

/**
 * What the node takes on an ATmega2560, in nanoseconds: the worst seen on the emulator, rounded up.
 * test/firmware/timing.test.ts holds the compiled image to them.
 */
export const CHIP_NANOS = {
  /** From a frame's last byte until it is in the next scheduler: a fixed part, and one for each byte. */
  receive: 120e3,
  receiveByte: 1.2e3,
  /** From a slot boundary until all frames have started, for each link, with the error of synchronisation. */
  start: 60e3,
  /** Writing a heartbeat, during which nothing else starts. */
  heartbeat: 500e3,
} as const;

const frameNanos = (link: LinkSpec, bytesPerSecond: number): number =>
  (fullFrameCost(link.tariff) * 1e9) / bytesPerSecond;

const sendingRate = (link: LinkSpec): number =>
  Math.min(link.lineRate, link.uart ? chipByteRate(link.uart) : link.lineRate);

/**
 * The most that the chip adds to a frame's delay, or 0 if it fits in what the slots leave free: a frame that it receives
 * is then ready by the next boundary, and one that it sends ends within its slot.
 */
export function chipLatency(scenario: Scenario, name: string): number {
  const { slot } = scenario;
  const links = linksOf(scenario, name);
  const receive = CHIP_NANOS.receive + CHIP_NANOS.receiveByte * fullFrameCost(links[0].tariff);
  const start = CHIP_NANOS.start * links.length;
  const fits = (link: LinkSpec, within: number): boolean =>
    frameNanos(link, link.lineRate) + receive <= within && frameNanos(link, sendingRate(link)) + start <= within;
  if (slot !== undefined && links.every((link) => fits(link, slot))) return 0;
  const stretch = Math.max(
    ...links.map((link) => frameNanos(link, sendingRate(link)) - frameNanos(link, link.lineRate)),
  );
  return Math.ceil((receive * links.length + start + CHIP_NANOS.heartbeat + stretch) / 1e3) * 1e3;
}

/** The scenario with the chip's latency as that of the node, so that the bounds count it. */
export function withChipLatency(scenario: Scenario, name: string): Scenario {
  const latency = chipLatency(scenario, name);
  const nodes = scenario.nodes.map((node) =>
    node.name === name && latency > (node.latency ?? 0) ? { ...node, latency } : node,
  );
  return { ...scenario, nodes };
}

/** Links that the chip cannot fill, which no latency can make up for. */
export function slowUartWarnings(scenario: Scenario, name: string): string[] {
  return linksOf(scenario, name).flatMap((link) => {
    const rate = sendingRate(link);
    const shortfall = 1 - rate / link.capacity;
    if (shortfall < 1e-9) return [];
    const remedy =
      scenario.slot === undefined ? `give the link \`rate: ${Math.floor(rate)}B/s\`` : 'lengthen the `guard`';
    return [
      `the ATmega2560 sends to "${peerOn(link, name)}" ${formatPercent(shortfall)} slower than the bounds assume; ${remedy}`,
    ];
  });
}
