# A Dutch or Belgian smart meter, through the JSON telegram of DSMR-reader.
format: 1
defaults: {topic: dsmr/json}
roles:
  meter:
    read:
      time: {topic: <topic>, path: timestamp}   # telegrams are queued, and may come late
      power_kw:
        unit: kW
        sum:
          - {topic: <topic>, path: electricity_currently_delivered}
          - {topic: <topic>, path: electricity_currently_returned, factor: -1}
      l1_a: {topic: <topic>, path: phase_power_current_l1}
      # A single-phase meter has no others.
      l2_a: {topic: <topic>, path: phase_power_current_l2, if_null: 0}
      l3_a: {topic: <topic>, path: phase_power_current_l3, if_null: 0}
