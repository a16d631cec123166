# A large outage on LTE: last gasps collide, and then the whole district reconnects.

name: outage
duration: 5m

cells:
  city: { radio: lte, count: 2 }

fleets:
  homes:
    device: meter
    count: 20000
    every: 15m
    holdUp: 250ms # how long a meter lives without mains
    bootWithin: 5s # meters start at random within this time of the supply's return

headEnd:
  gateway: bridged
  jobs:
    - { cron: "*/4 * * * *", do: read, fleet: homes } # every idle meter must be paged

events:
  - { at: 60s, do: power-off, fleet: homes, share: 40%, over: 2s, for: 2m }

expect:
  - homes.complete >= 99%
