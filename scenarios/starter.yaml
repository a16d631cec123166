# A little of everything: meters and chargers on LTE, PMUs and relays on WiMAX.
#
#   gridwave check scenario.yaml      validates it
#   gridwave run scenario.yaml        runs it in wall-clock time, on real sockets
#   gridwave simulate scenario.yaml   runs it in virtual time

name: starter
seed: 7 # the same seed gives the same simulation
duration: 20s # without it, `run` goes on until Ctrl-C

cells:
  town: { radio: lte, radius: 2km, frequency: 900MHz, bandwidth: 5MHz }
  substation: { radio: wimax, radius: 3km }

fleets: # devices are called homes-1, homes-2, ...
  homes:
    device: meter
    count: 200
    cell: town
    every: 15s # real meters use 15m; this is quick enough to watch
    payload: dlms # or protobuf
    # profile: use.csv     # replays real consumption, in place of the built-in homes
  pmus: { device: pmu, count: 4, cell: substation, rate: 50 }
  relays: { device: relay, count: 2, cell: substation }
  evs:
    device: charger
    count: 5
    cell: town
    sampleEvery: 5s
    # to: ws://127.0.0.1:9000/ocpp   # your own back end, in place of the built-in one

headEnd:
  gateway: direct # a connection for each device; `bridged` shares one among a fleet
  # broker: { port: 1883 }                   # by default 1883 if that is free, or else any port
  # broker: { url: mqtt://127.0.0.1:1883 }   # or your own broker

events:
  - { at: 3s, do: plug-in, devices: [evs-1], for: 12s }
  - { at: 5s, do: trip, devices: [relays-1] }
  - { at: 6s, do: power-off, fleet: homes, share: 10%, for: 5s }

expect: # if one fails, the exit code is 1
  - homes.delivered >= 95%
  - pmus.latency.p50 < 50ms
