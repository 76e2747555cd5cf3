# Go-back-N on a line that damages one frame in ten. A lost frame is sent again three slots after it started, so its
# service takes 1 + 3k slots after k losses, and the link is an M/G/1 queue.
version: 1
duration: 15s
warmup: 2s
slot: 1ms
mtu: 500B
heartbeat: 1min
links:
  - between: [a, b]
    rate: 1MB/s
    scheduler: fcfs
    faults: { bitErrorRate: 0.00002528 }
    arq: { window: 4, timeout: 1.9ms }
flows:
  - name: data
    route: [a, b]
    source: { type: poisson, rate: 400/s, size: 500B }
