# A house with PV, a battery and one wallbox, on a day-ahead tariff.
# Check it with: wattward check config/home.yaml

name: home                    # MQTT topics start with wattward/home/
timezone: Europe/Berlin
currency: EUR

grid:
  max_current_a: 35           # the main fuse, per phase
  max_export_kw: 7
  fallback_load_kw: 8         # what the house is assumed to draw while the meter is silent

tariff:
  buy_price: 0.32             # used until prices are published to wattward/home/prices
  sell_price: 0.08
  published_at: "13:00"       # when tomorrow's prices become known

pv:
  - id: roof
    peak_kw: 9.8
    curtailable: true         # the inverter accepts a cap on its output

batteries:
  - id: battery
    capacity_kwh: 10
    max_charge_kw: 5
    max_discharge_kw: 5
    min_soc_pct: 5
    backup_reserve_pct: 20    # kept for a power cut
    wear_cost_per_kwh: 0.03   # a cycle must earn more than this
    feed_cars: false          # the battery serves the house, not the car

chargers:
  - id: wallbox
    max_current_a: 16
    phases: [L1, L2, L3]
    switches_phases: true     # one phase follows a surplus from 1.4 kW, three from 4.1 kW
    fallback_kw: 4.14         # 6 A, when readings or the controller are lost

mqtt:
  broker: mqtt://localhost:1883
