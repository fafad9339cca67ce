# The garage of an apartment building: twelve chargers on two decks, behind the building's fuse.
# Check it with: wattward check config/garage.yaml

name: garage
timezone: Europe/Oslo
currency: NOK

grid:
  max_current_a: 100          # per phase; the meter should report current_a for each
  fallback_load_kw: 40        # what the flats are assumed to draw while the meter is silent

circuits:
  - id: garage                # the feed from the main switchboard
    max_current_a: 63
    metered: true             # it has a meter of its own, which also sees lights and fans
  - id: upper
    parent: garage
    max_current_a: 32
  - id: lower
    parent: garage
    max_current_a: 32
    other_load_a: 4           # no meter here, so this much is set aside for the sump pump

tariff:
  spot:                       # how a wholesale price becomes the price on the bill
    surcharge_per_kwh: 0.45
    vat_pct: 25
  buy_price: 1.50             # used where no price is published
  published_at: "13:00"
  peak_price_per_kw: 45       # per month, on the highest 15-minute mean

# `phases` lists the grid phases in the order wired. A one-phase car draws on the first, so
# rotating them spreads such cars. A charger with no fallback_kw pauses when control is lost.
chargers:
  - {id: bay01, circuit: upper, max_current_a: 16, phases: [L1, L2, L3], fallback_kw: 4.14}
  - {id: bay02, circuit: upper, max_current_a: 16, phases: [L2, L3, L1], fallback_kw: 4.14}
  - {id: bay03, circuit: upper, max_current_a: 16, phases: [L3, L1, L2], fallback_kw: 4.14}
  - {id: bay04, circuit: upper, max_current_a: 16, phases: [L1, L2, L3]}
  - {id: bay05, circuit: upper, max_current_a: 16, phases: [L2, L3, L1]}
  - {id: bay06, circuit: upper, max_current_a: 16, phases: [L3, L1, L2]}
  - {id: bay07, circuit: lower, max_current_a: 16, phases: [L1, L2, L3], fallback_kw: 4.14}
  - {id: bay08, circuit: lower, max_current_a: 16, phases: [L2, L3, L1], fallback_kw: 4.14}
  - {id: bay09, circuit: lower, max_current_a: 16, phases: [L3, L1, L2], priority: 1}  # shared car
  - {id: bay10, circuit: lower, max_current_a: 16, phases: [L1]}  # wired to one phase only
  - {id: bay11, circuit: lower, max_current_a: 16, phases: [L2]}
  - {id: bay12, circuit: lower, max_current_a: 16, phases: [L3]}

control:
  stale_after_seconds: 30     # a reading older than this no longer counts
  min_on_seconds: 600         # cars take turns, but not more often than this

mqtt:
  broker: mqtt://localhost:1883
