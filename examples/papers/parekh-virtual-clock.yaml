# Parekh 1.6.6: virtual clock punishes a flow for having used a link that nobody else wanted.
# Once flow two starts, flow one waits up to 451 s. With --scheduler pgps it waits up to 100 s.
version: 1
duration: 1350s
framing: none
mtu: 1B
links:
  - { between: [a, b], rate: 1B/s, scheduler: virtual-clock }
flows:
  - { name: one, route: [a, b], source: { type: periodic, every: 1s, size: 1B, stop: 1000s } }
  - { name: two, route: [a, b], source: { type: periodic, every: 1s, size: 1B, start: 900s } }
