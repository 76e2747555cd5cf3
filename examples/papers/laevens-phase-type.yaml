# Laevens's case M at load 0.8: lengths are geometric with mean 5 or 15, and new messages join the back of the round.
# One byte is one cell and one slot. The queue holds 3.857 messages on average; under fcfs it would hold 4.64.
version: 1
duration: 500s
warmup: 10s
slot: 1ms
framing: none
mtu: 1B
links:
  - { between: [a, b], rate: 1000B/s, scheduler: { type: message-rr, arrivals: back } }
flows:
  - name: cells
    route: [a, b]
    source:
      type: poisson
      rate: 80/s
      size: { type: phase-type, initial: [0.5, 0.5], transitions: [[0.8, 0], [0, 0.9333333333333333]], unit: 1B }
