# Yates's chapter 8: three round robin links with crossing flows. Whole messages are forwarded, and those that arrive
# together form a group, so each link behaves as if the flows were offered to it directly. One byte is one slot.
version: 1
duration: 200s
warmup: 2s
slot: 1ms
framing: none
forwarding: message
mtu: 1B
links:
  - { between: [a, b], rate: 1000B/s, scheduler: &groups { type: message-rr, arrivals: front, groups: true } }
  - { between: [b, c], rate: 1000B/s, scheduler: *groups }
  - { between: [c, d], rate: 1000B/s, scheduler: *groups }
flows:
  - name: through
    route: [a, b, c, d]
    source: { type: bernoulli, probability: 0.02, size: { type: geometric, mean: 5B } }
  - name: left
    route: [a, b, c]
    source: { type: bernoulli, probability: 0.01, size: 25B }
  - name: right
    route: [b, c, d]
    source: { type: bernoulli, probability: 0.01, size: { type: uniform, min: 1B, max: 29B } }
