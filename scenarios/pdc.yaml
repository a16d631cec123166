# Sixty PMUs on LTE, each with a TCP port for your PDC. Simulate it to read off the wait that they need.

name: pdc
duration: 60s

cells:
  wide-area: { radio: lte, count: 4 }

fleets:
  pmus:
    device: pmu
    count: 60
    rate: 60
    via: tcp
    listen: 4712 # ports 4712 to 4771, with IDCODEs 1 to 60
    # to: udp://127.0.0.1:4713   # commands on TCP, and data on UDP
    phasors: [V1, I1]
    deadline: 200ms
    signal:
      oscillation: { at: 10s, frequency: 0.3Hz, amplitude: 0.05Hz, damping: 3% }

# `simulate` opens no port, and sends the frames to this PDC.
headEnd:
  pdc: { wait: 100ms }

events:
  - { at: 20s, do: sync-loss, share: 10%, for: 30s }
  - { at: 30s, do: config-change, devices: [pmus-1], analogs: 2, notice: 5s }
  - { at: 40s, do: duplicate-frames, devices: [pmus-2], frames: 10%, for: 5s }

expect:
  - pmus.delivered >= 99.9%
