import { expect, test } from 'vitest';
import { parseEndpointAddress, parsePortAddress } from '../../src/ports/address.js';

test.each([
  ['/dev/ttyUSB0', { type: 'path', path: '/dev/ttyUSB0' }],
  ['/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0', { type: 'path' }],
  ['COM3', { type: 'path', path: 'COM3' }],
  ['USB:A50285BI', { type: 'usb', serialNumber: 'A50285BI' }],
  ['tcp://bench.example:3333', { type: 'tcp', host: 'bench.example', port: 3333 }],
  ['tcp://[::1]:3333/', { type: 'tcp', host: '::1', port: 3333 }],
  [' tcp://:3333 ', { type: 'tcp', host: '127.0.0.1', port: 3333 }],
  ['pty:/tmp/Relay', { type: 'pty', link: '/tmp/Relay' }],
])('reads the port %s', (text, address) => {
  expect(parsePortAddress(text)).toMatchObject(address);
});

test.each([
  '',
  'usb:',
  'tcp://host',
  'tcp://host:0',
  'tcp://host:65536',
  'udp://:1',
  'rfc2217://host:1',
  'localhost:3333',
])('refuses the port "%s"', (text) => {
  expect(() => parsePortAddress(text)).toThrow(expect.objectContaining({ code: 'bad-address' }));
});

test.each([
  ['udp://:14550', { type: 'udp', host: '127.0.0.1', port: 14_550, role: undefined }],
  ['udp:14550', { type: 'udp', host: '127.0.0.1', port: 14_550 }],
  ['TCP-connect://0.0.0.0:80', { type: 'tcp', host: '0.0.0.0', port: 80, role: 'connect' }],
  ['tcp://:0', { type: 'tcp', port: 0 }],
  ['pty', { type: 'pty', link: undefined }],
  ['-', { type: 'stdio' }],
  ['stdin', { type: 'stdio' }],
])('reads the input %s', (text, address) => {
  expect(parseEndpointAddress(text, 'input')).toMatchObject(address);
});

test.each(['', 'stdin', 'udp://:0', 'udp://host', 'http://:80', 'out.bin', 'pty:'])(
  'refuses the output "%s"',
  (text) => {
    expect(() => parseEndpointAddress(text, 'output')).toThrow(expect.objectContaining({ code: 'bad-address' }));
  },
);
