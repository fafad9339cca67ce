# A Zigbee thermostat behind Zigbee2MQTT. It is switched by moving its setpoint within the band.
format: 1
needs: {name: its friendly name in Zigbee2MQTT}
defaults: {prefix: zigbee2mqtt, setpoint: occupied_heating_setpoint}
available:                        # old versions send the bare word
  - {topic: <prefix>/bridge/state, path: state || @}
  - {topic: <prefix>/<name>/availability, path: state || @}
holds_seconds: 3600               # on batteries, it reports seldom
keepalive: {topic: <prefix>/<name>/get, payload: '{"local_temperature": ""}', every_seconds: 900}
roles:
  thermal:
    read:
      temperature_c: {topic: <prefix>/<name>, path: local_temperature}
      power_kw:
        topic: <prefix>/<name>
        path: running_state
        map: {heat: <rated_kw>, cool: <rated_kw>, idle: 0}
    write:
      run: &aim
        topic: <prefix>/<name>/set
        payload: '{"<setpoint>": <on_c>}'
        confirm: {topic: <prefix>/<name>, path: <setpoint>}
        expect: <on_c>
        tolerance: 0.25           # many keep half degrees
      stop: {<<: *aim, payload: '{"<setpoint>": <off_c>}', expect: <off_c>}
      release: {<<: *aim, payload: '{"<setpoint>": <usual_c>}', expect: <usual_c>}
      least_interval_seconds: 60
      confirm_seconds: 300
