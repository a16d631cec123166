# For test_storm.py. BROKER_URL is the broker under test.
name: storm
maxLag: 1m

cells:
  town: { radio: lte, radius: 1km }

fleets:
  homes: { device: meter, count: 200, every: 2s, keepAlive: 1m, bootWithin: 1s, to: "${BROKER_URL}" }

expect:
  - homes.delivered >= 99%
