# A loadpoint of evcc, and so any charger that evcc drives.
format: 1
defaults: {prefix: evcc, loadpoint: 1}
available: {topic: <prefix>/status}
# Every value is retained. `updated` goes on when evcc loses the charger, but the power does not.
heartbeat: <prefix>/loadpoints/<loadpoint>/chargePower
holds_seconds: 45                 # its cycle is 30 s
roles:
  charger:
    read:
      plugged: {topic: <prefix>/loadpoints/<loadpoint>/connected}
      power_kw: {topic: <prefix>/loadpoints/<loadpoint>/chargePower, unit: W}
      session_kwh: {topic: <prefix>/loadpoints/<loadpoint>/chargedEnergy, unit: Wh}
      soc_pct:                    # 0 stands for unknown
        topic: <prefix>/loadpoints/<loadpoint>/vehicleSoc
        when: {topic: <prefix>/loadpoints/<loadpoint>/vehicleSoc, map: {0: false}, otherwise: true}
    write:
      run:
        - topic: <prefix>/loadpoints/<loadpoint>/phasesConfigured/set
          send: phases
          confirm: {topic: <prefix>/loadpoints/<loadpoint>/phasesConfigured}
        - topic: <prefix>/loadpoints/<loadpoint>/maxCurrent/set
          send: current_a
          step: 0.1
          confirm: {topic: <prefix>/loadpoints/<loadpoint>/maxCurrent}
        - topic: <prefix>/loadpoints/<loadpoint>/mode/set
          payload: now
          confirm: &mode {topic: <prefix>/loadpoints/<loadpoint>/mode}
      # A maximum below the minimum is refused.
      stop: {topic: <prefix>/loadpoints/<loadpoint>/mode/set, payload: "off", confirm: *mode}
      least_interval_seconds: 15  # maxCurrent is a stored setting
      confirm_seconds: 70
