# Doshi and Rege's mix M5 on a 56 kbit/s trunk, where a character takes 1/7 ms: nine in ten messages are one typed
# character. At a load of 0.8 they wait 2.6 ms on average, since only a message's first 16 characters go ahead of them.
version: 1
duration: 200s
warmup: 5s
framing: none
mtu: 48B
links:
  - between: [switch, host]
    rate: 56kbit/s
    overhead: 2B
    scheduler: { type: fifo-rr, firstQuantum: 16B, quantum: 48B }
flows:
  - name: keys
    route: [switch, host]
    source: { type: poisson, rate: 378/s, size: 1B }
  - name: files
    route: [switch, host]
    source: { type: poisson, rate: 42/s, size: { type: exponential, mean: 100B } }
