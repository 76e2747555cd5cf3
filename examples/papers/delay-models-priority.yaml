# Non-preemptive priority with Poisson arrivals at a load of 0.7. Every message is one frame, and a byte takes 1 ms.
# With --scheduler fcfs this is an M/G/1 queue, in which both flows wait 49.2 ms.
version: 1
duration: 2000s
warmup: 20s
framing: none
mtu: 2000B
links:
  - { between: [a, b], rate: 1000B/s, scheduler: priority }
flows:
  - name: urgent
    route: [a, b]
    priority: 0
    source: { type: poisson, rate: 25/s, size: 10B }
  - name: bulk
    route: [a, b]
    priority: 1
    source: { type: poisson, rate: 15/s, size: { type: exponential, mean: 30B } }
