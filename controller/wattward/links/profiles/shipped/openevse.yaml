# OpenEVSE with the ESP32 Wi-Fi firmware.
format: 1
needs: {id: the last four characters of the device id}
defaults: {prefix: openevse-}
available:
  topic: openevse/announce/<id>
  path: state
  map: {connected: true, disconnected: false}
holds_seconds: 40                 # it reports every 30 s
roles:
  charger:
    read:
      plugged: {topic: <prefix><id>/vehicle}   # `state` hides the plug while it is paused
      power_kw: {topic: <prefix><id>/power, unit: W}
      session_kwh: {topic: <prefix><id>/session_energy, unit: Wh}
    write:
      # A claim, so that the owner's manual override still wins.
      run:
        topic: <prefix><id>/claim/set
        payload: '{"state": "active", "charge_current": <value>, "auto_release": false}'
        send: current_a
        confirm: {topic: <prefix><id>/claim, path: state == 'active' && charge_current}
      # A current of 0 would be raised to the minimum.
      stop:
        topic: <prefix><id>/claim/set
        payload: '{"state": "disabled", "auto_release": false}'
        confirm: {topic: <prefix><id>/claim, path: state}
        expect: disabled
      least_interval_seconds: 5
    faults:
      - when: {topic: <prefix><id>/manual_override}
        message: a manual override outranks the controller
      - when:
          topic: <prefix><id>/state
          map: {0: false, 1: false, 2: false, 3: false, 254: false, 255: false}
          otherwise: true
        message: the charger reports an error
