# go-e Charger, hardware V3 or later, API v2.
format: 1
needs: {serial: the charger's serial number}
defaults: {prefix: go-eCharger}   # some firmware has /go-eCharger
heartbeat: <prefix>/<serial>/rbt  # every key is retained, so only the uptime shows life
roles:
  charger:
    read:
      plugged: {topic: <prefix>/<serial>/car, map: {1: false, 2: true, 3: true, 4: true}}
      power_kw: {topic: <prefix>/<serial>/nrg, path: "[11]", unit: W}
      l1_a: {topic: <prefix>/<serial>/nrg, path: "[4]"}
      l2_a: {topic: <prefix>/<serial>/nrg, path: "[5]"}
      l3_a: {topic: <prefix>/<serial>/nrg, path: "[6]"}
      session_kwh: {topic: <prefix>/<serial>/wh, unit: Wh}
    write:
      run:
        - topic: <prefix>/<serial>/psm/set
          send: phases
          map: {1: 1, 3: 2}
          confirm: {topic: <prefix>/<serial>/psm}
        - {topic: <prefix>/<serial>/amp/set, send: current_a, confirm: {topic: <prefix>/<serial>/amp}}
        - {topic: <prefix>/<serial>/frc/set, payload: 2, confirm: {topic: <prefix>/<serial>/frc}}
      # A current of 0 is refused, and frc 0 would hand control back to the charger.
      stop: {topic: <prefix>/<serial>/frc/set, payload: 1, confirm: {topic: <prefix>/<serial>/frc}}
      least_interval_seconds: 5
    faults:
      - when: {topic: <prefix>/<serial>/err, map: {0: false}, otherwise: true}
        message: the charger reports an error
