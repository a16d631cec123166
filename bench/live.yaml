name: live
duration: 60s
cells:
  town: { radio: lte, count: 10 }
  wide-area: { radio: lte, count: 8 }
fleets:
  homes: { device: meter, count: 100000, cell: town, every: 15m, payload: dlms, via: mqtt, qos: 1 }
  pmus: { device: pmu, count: 200, cell: wide-area, rate: 50, via: udp }
headEnd: { gateway: bridged, broker: { port: 0, wsPort: 0 } }
