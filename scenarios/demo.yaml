# The showcase: a relay trips, a district goes dark, and a cell fails and comes back.

name: demo
seed: 7
duration: 40s

cells:
  town: { radio: lte }
  substation: { radio: wimax, radius: 3km }

fleets:
  homes: { device: meter, count: 2000, cell: town, every: 30s, holdUp: 1s, lastGaspWithin: 500ms }
  evs: { device: charger, count: 20, cell: town, sampleEvery: 5s }
  pmus: { device: pmu, count: 8, cell: substation, rate: 50 }
  relays: { device: relay, count: 4, cell: substation }

headEnd:
  gateway: bridged

events:
  - { at: 3s, do: plug-in, fleet: evs, share: 50%, over: 2s, for: 25s }
  - { at: 8s, do: trip, devices: [relays-1], for: 10s }
  - { at: 8100ms, do: power-off, fleet: homes, share: 40%, for: 10s } # 800 last gasps at once
  - { at: 26s, do: link-down, cell: substation, for: 2s } # TCP turns the outage into delay

expect:
  - homes.complete >= 99%
  - pmus.delivered >= 99%
  - pmus.latency.p50 < 30ms
  - evs.delivered >= 99%
