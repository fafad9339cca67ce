# yaml-language-server: $schema=site.schema.json
#
# The numbers are examples. Change each to what is installed, delete what is not, and run
# `wattward check` on this file. A key's name gives its unit.

name: home                      # MQTT topics start with wattward/home/
timezone: Europe/Berlin
currency: EUR

grid:
  max_current_a: 25             # the main fuse, per phase
  phase_count: 3
  fallback_load_kw: 8           # what the building is assumed to draw while the meter is silent

tariff:
  buy_price: 0.30               # per kWh, with all taxes; it holds while no price is published
  sell_price: 0.08
  # spot: {surcharge_per_kwh: 0.17, vat_pct: 19}   # turns a wholesale price into yours

# feeds:                        # for a day-ahead tariff; it needs tariff.spot above
#   - {source: energy-charts, zone: DE-LU}

chargers:
  - id: wallbox                 # it reports on wattward/home/charger/wallbox/state
    max_current_a: 16
    phases: [L1, L2, L3]        # the grid's phases, in the order of the charger's terminals
    fallback_kw: 0              # what it may draw when readings or the controller are lost

# pv:
#   - id: roof
#     peak_kw: 9.8

# batteries:
#   - id: battery
#     capacity_kwh: 10
#     max_charge_kw: 5
#     max_discharge_kw: 5
#     min_soc_pct: 5

mqtt:
  broker: mqtt://localhost:1883
  # username: wattward
  # password_file: mqtt-password   # paths start from this file's folder

state_dir: state                # where the daemon keeps what it has learnt
