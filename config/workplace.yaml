# An office with a solar carport and eight chargers, on a time-of-use tariff with a peak price.
# Check it with: wattward check config/workplace.yaml

name: office
timezone: America/Los_Angeles
currency: USD

grid:
  max_import_kw: 90
  max_export_kw: 40
  fallback_load_kw: 60        # what the office is assumed to draw while the meter is silent

tariff:
  buy_price: 0.14             # outside every period
  sell_price: 0.04
  peak_price_per_kw: 16       # per month, on the highest 15-minute mean
  periods:                    # local time; the first that matches counts
    - {start: "16:00", end: "21:00", days: [mon, tue, wed, thu, fri], months: [6, 7, 8, 9], buy_price: 0.42}
    - {start: "16:00", end: "21:00", buy_price: 0.26}
    - {start: "09:00", end: "14:00", months: [3, 4, 5], buy_price: 0.09}

pv:
  - id: carport
    peak_kw: 60
    curtailable: true         # needed to keep to max_export_kw

batteries:
  - id: battery
    capacity_kwh: 80
    max_charge_kw: 40
    max_discharge_kw: 40
    min_soc_pct: 10
    wear_cost_per_kwh: 0.02
    export_to_grid: false     # only PV may be sold

chargers:
  # Off, or between min_kw and max_kw. The others copy these settings.
  - &post {id: post1, max_kw: 7.2, min_kw: 1.4, fallback_kw: 1.4}
  - {<<: *post, id: post2}
  - {<<: *post, id: post3}
  - {<<: *post, id: post4}
  - {<<: *post, id: post5}
  - {<<: *post, id: post6}
  - {<<: *post, id: visitor, priority: 2}  # served first in a shortage
  - id: van                   # bidirectional: it may shave the peak if its driver allows
    max_kw: 11
    min_kw: 4.1
    max_discharge_kw: 10
    efficiency: 0.93
    wear_cost_per_kwh: 0.05
    fallback_kw: 4.1

mqtt:
  broker: mqtt://localhost:1883
