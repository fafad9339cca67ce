# Victron GX with ESS, Venus OS 3.50 or later.
format: 1
needs: {portal: the VRM portal id that the GX shows in its settings}
heartbeat: N/<portal>/heartbeat   # values come only when they change
keepalive:                        # without it, the GX falls silent after 60 s
  topic: R/<portal>/keepalive
  first_payload: ""               # asks for every value, as none is retained
  payload: '{"keepalive-options": ["suppress-republish"]}'
  every_seconds: 20
roles:
  meter:
    read:
      power_kw:
        unit: W
        # A GX that loses its grid meter shows the inverter's input instead, and so misses loads.
        when: &metered
          first:
            - {topic: N/<portal>/system/0/Ac/In/0/ServiceType, path: value, map: {grid: 1}}
            - {topic: N/<portal>/system/0/Ac/In/1/ServiceType, path: value, map: {grid: 1}}
            - {topic: N/<portal>/settings/0/Settings/CGwacs/RunWithoutGridMeter, path: value}
        sum:                      # a null phase is 0 only if the site lacks it
          - {topic: N/<portal>/system/0/Ac/Grid/L1/Power, path: value}
          - first:
              - {topic: N/<portal>/system/0/Ac/Grid/L2/Power, path: value}
              - &no_l2 {topic: N/<portal>/system/0/Ac/Grid/NumberOfPhases, path: value, map: {1: 0}}
          - first:
              - {topic: N/<portal>/system/0/Ac/Grid/L3/Power, path: value}
              - &no_l3 {<<: *no_l2, map: {1: 0, 2: 0}}
      l1_a: {topic: N/<portal>/system/0/Ac/Grid/L1/Current, path: value, when: *metered}
      l2_a: {first: [{topic: N/<portal>/system/0/Ac/Grid/L2/Current, path: value}, *no_l2]}
      l3_a: {first: [{topic: N/<portal>/system/0/Ac/Grid/L3/Current, path: value}, *no_l3]}
    faults:
      - when: {<<: *metered, map: {0: true, 1: false}}
        message: the GX has lost its grid meter
  pv:
    read:
      power_kw: &pv
        unit: W
        sum:                      # null where there is no inverter, or it is off for the night
          - {topic: N/<portal>/system/0/Dc/Pv/Power, path: value, if_null: 0}
          - {topic: N/<portal>/system/0/Ac/PvOnGrid/L1/Power, path: value, if_null: 0}
          - {topic: N/<portal>/system/0/Ac/PvOnGrid/L2/Power, path: value, if_null: 0}
          - {topic: N/<portal>/system/0/Ac/PvOnGrid/L3/Power, path: value, if_null: 0}
          - {topic: N/<portal>/system/0/Ac/PvOnOutput/L1/Power, path: value, if_null: 0}
          - {topic: N/<portal>/system/0/Ac/PvOnOutput/L2/Power, path: value, if_null: 0}
          - {topic: N/<portal>/system/0/Ac/PvOnOutput/L3/Power, path: value, if_null: 0}
  battery:
    read:
      power_kw: {topic: N/<portal>/system/0/Dc/Battery/Power, path: value, unit: W}
      soc_pct: {topic: N/<portal>/system/0/Dc/Battery/Soc, path: value}
    write:
      # ESS holds the grid at its setpoint, not the battery. The override lives in RAM;
      # the setting AcPowerSetPoint would wear the flash and outlast a restart.
      run:
        topic: W/<portal>/hub4/0/Overrides/Setpoint
        payload: '{"value": <value>}'
        send: grid_kw
        unit: W
        step: 10
        confirm: &override {topic: N/<portal>/hub4/0/Overrides/Setpoint, path: value}
      release:
        topic: W/<portal>/hub4/0/Overrides/Setpoint
        payload: '{"value": null}'
        confirm: {<<: *override, if_null: released}
        expect: released
      others_kw:
        when: *metered
        sum:
          - {topic: N/<portal>/system/0/Ac/Consumption/L1/Power, path: value, unit: W}
          - first:
              - {topic: N/<portal>/system/0/Ac/Consumption/L2/Power, path: value, unit: W}
              - *no_l2
          - first:
              - {topic: N/<portal>/system/0/Ac/Consumption/L3/Power, path: value, unit: W}
              - *no_l3
          - {<<: *pv, factor: -1}
      least_interval_seconds: 2
      repeat_seconds: 20          # the override is reported to lapse
    faults:
      - when: {topic: N/<portal>/settings/0/Settings/DynamicEss/Mode, path: value != `0` && value != null}
        message: Dynamic ESS writes the same setpoint; turn it off
      - when: {topic: N/<portal>/settings/0/Settings/CGwacs/Hub4Mode, path: value == `3`}
        message: ESS ignores the setpoint under external control; choose an optimised mode
