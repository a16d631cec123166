name: agreement
duration: 15s
cells:
  north: { radio: lte }
  south: { radio: wimax }
fleets:
  on-wimax: { device: pmu, count: 5, cell: south }
  on-lte: { device: pmu, count: 5, cell: north }
  homes: { device: meter, count: 200, cell: north, every: 10s }
  relays: { device: relay, count: 4, cell: south }
  evs: { device: charger, count: 10, cell: north }
headEnd: { broker: { port: 0, wsPort: 0 } }
