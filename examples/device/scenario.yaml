# Fifty transformer monitors of our own making, ten of which overheat.
name: transformers
duration: 30s

cells:
  town: { radio: lte }

fleets:
  poles: { device: ./transformer-monitor.mjs, count: 50, every: 2s, alarmCelsius: 95 }

events:
  - { at: 5s, do: overload, share: 20%, load: 160%, for: 15s }

expect:
  - poles.delivered >= 99%
