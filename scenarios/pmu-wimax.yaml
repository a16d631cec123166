# Forty PMUs on standing WiMAX grants, in the cell of Khan (2014): every frame arrives before the next.

name: pmu-wimax
duration: 20s

cells:
  wide-area: { radio: wimax, preset: khan-ami }

fleets:
  pmus:
    device: pmu
    count: 40
    rate: 25
    via: udp
    service: ugs # try rtps, or be
    deadline: 40ms
    # to: udp://127.0.0.1:4713   # your own PDC

expect:
  - pmus.onTime >= 100%
