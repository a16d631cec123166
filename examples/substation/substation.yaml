# The relays of bay.scd on a WiMAX cell. The feeder's relay trips, and the breaker's controller hears it.

name: substation
duration: 20s

cells:
  yard: { radio: wimax }

fleets:
  bay:
    device: relay
    scl: bay.scd
    via: udp
    # to: ethernet://eth0   # real GOOSE on an interface, with CAP_NET_RAW

events:
  - { at: 5s, do: trip, devices: [Feeder], for: 2s }
  - { at: 5060ms, do: set-member, devices: [Breaker], member: Pos.stVal, value: open }

expect:
  - bay.delivered >= 99%
