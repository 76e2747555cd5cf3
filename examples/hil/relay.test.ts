// One test body for CI and for the bench. As it stands, it runs on the simulated clock. To test a real relay:
//
//   SLOTWIRE_DEVICES=relay.vehicle=/dev/ttyUSB0,relay.ground=/dev/ttyUSB1 npx vitest run
//
// SLOTWIRE_DEVICES=relay=firmware.hex runs your image on an emulated ATmega2560 instead.
import { createTestbed, type Testbed } from 'slotwire/testing';
import { afterEach, beforeEach, expect, test } from 'vitest';

const SCENARIO = new URL('../testbed.yaml', import.meta.url);
const TIMEOUT_MS = 60_000;

let bed: Testbed;

beforeEach(async () => {
  bed = await createTestbed(SCENARIO, { devices: process.env.SLOTWIRE_DEVICES });
}, TIMEOUT_MS);

afterEach(() => bed?.close());

test('status and commands are on time during a log download', { timeout: TIMEOUT_MS }, async () => {
  await bed.advance('2s');
  await bed.drain();
  bed.assertDeadlines();
  bed.assertLoss();
});

test('a command arrives byte for byte', { timeout: TIMEOUT_MS }, async () => {
  const received: string[] = [];
  bed.receive('commands').subscribe(({ payload }) => received.push(new TextDecoder().decode(payload)));
  bed.send('commands', new TextEncoder().encode('return to launch'));
  await bed.advance('1s');
  expect(received).toContain('return to launch');
});

test('status gets through again after the radio was out', { timeout: TIMEOUT_MS }, async () => {
  bed.unplug('relay', 'ground');
  await bed.advance('500ms');
  expect(bed.stats('status').delivered).toBe(0);
  bed.plug('relay', 'ground');
  await bed.advance('1s');
  bed.resetStats();
  await bed.advance('1s');
  bed.assertLoss('status');
});
