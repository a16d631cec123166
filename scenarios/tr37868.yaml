# 3GPP TR 37.868, traffic model 2: 30,000 devices wake within 10 s, and LTE's random access collapses.

name: tr37868
duration: 12s

cells:
  macro: { radio: lte, preset: tr37868 }

fleets:
  alarms:
    device: sensor
    count: 30000
    via: udp
    size: 20B
    arrivals: { kind: beta, over: 10s, alpha: 3, beta: 4 }
