name: day
duration: 1d
cells:
  town: { radio: lte, count: 10 }
fleets:
  homes: { device: meter, count: 10000, every: 15m, payload: dlms, via: mqtt, qos: 1 }
headEnd: { gateway: bridged }
