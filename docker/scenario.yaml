# Meters and PMUs, each with its own connection to the compose file's Mosquitto.
name: compose
duration: 1m

cells:
  town: { radio: lte }
  substation: { radio: wimax }

fleets:
  homes: { device: meter, count: 200, cell: town, every: 15s }
  pmus: { device: pmu, count: 4, cell: substation }

headEnd:
  broker: { url: "${BROKER_URL}" }

expect:
  - homes.delivered >= 99%
  - pmus.delivered >= 99%
