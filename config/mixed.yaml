# Devices of five makes on one site, with no glue code. See docs/devices.md.
# Check it with: wattward check config/mixed.yaml

name: mixed
timezone: Europe/Berlin

grid:
  max_current_a: 35
  max_import_kw: 20           # below the fuse, as these devices report at different moments
  fallback_load_kw: 7

tariff:
  buy_price: 0.32             # until the feed has answered
  sell_price: 0.08
  spot: {surcharge_per_kwh: 0.16, vat_pct: 19}

pv:
  - {id: roof, peak_kw: 9.8}

batteries:
  - id: battery
    capacity_kwh: 10
    max_charge_kw: 4
    max_discharge_kw: 4
    backup_reserve_pct: 25    # above the level at which ESS stops by itself
    feed_cars: false

chargers:                     # each falls back to 6 A
  - {id: bay1, max_current_a: 16, phases: [L1, L2, L3], fallback_kw: 4.14}
  - {id: bay2, max_current_a: 16, phases: [L2, L3, L1], fallback_kw: 4.14}
  - {id: bay3, max_current_a: 16, phases: [L3, L1, L2], fallback_kw: 4.14}

mqtt:
  broker: mqtt://localhost:1883

links:
  - {device: grid, profile: shelly-3em, with: {prefix: shellypro3em-aabbcc001122}}
  - {device: bay1, profile: go-e, with: {serial: 900123}}
  - {device: bay2, profile: openevse, with: {id: 7f3c}}
  - device: [roof, battery]
    profile: victron
    with: {portal: c0619ab12345}
    mqtt: {broker: "mqtt://venus.local"}   # the GX has a broker of its own

ocpp:
  listen: 0.0.0.0:9000
  stations:
    - {id: BAY3, chargers: [bay3], password_env: BAY3_PASSWORD}

feeds:
  - {source: energy-charts, zone: DE-LU}
