# A ramp that adds PMUs until the cell cannot keep their deadline, and says what gave way.

name: breaking-point
duration: 70s

cells:
  substation: { radio: wimax }

fleets:
  pmus:
    device: pmu
    via: udp
    ramp: { from: 10, to: 190, step: 30, hold: 10s }
    # To load your own software, not the radio, make the cell `ideal` and name your peer:
    # to: udp://127.0.0.1:4713

expect:
  - pmus.sent > 0
  # With this line the run ends at the first five seconds that fail, and exits 1:
  # - pmus.latency.p99 < 100ms over 5s else abort
