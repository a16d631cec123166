name: pdc
duration: 60s
cells:
  wide-area: { radio: lte, count: 15 }
fleets:
  pmus: { device: pmu, count: 300, rate: 60, via: tcp, listen: 0 }
