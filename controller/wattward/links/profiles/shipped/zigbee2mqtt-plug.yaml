# A Zigbee plug or relay behind Zigbee2MQTT.
format: 1
needs: {name: its friendly name in Zigbee2MQTT}
defaults: {prefix: zigbee2mqtt, safe: "ON"}
available:                        # old versions send the bare word
  - {topic: <prefix>/bridge/state, path: state || @}
  - {topic: <prefix>/<name>/availability, path: state || @}
keepalive: {topic: <prefix>/<name>/get, payload: '{"state": ""}', every_seconds: 10}
roles:
  thermal: &plug
    read:
      power_kw:
        first:                    # a message may repeat the power from before it was switched off
          - {topic: <prefix>/<name>, path: state, map: {"OFF": 0}}
          - {topic: <prefix>/<name>, path: power, unit: W}
          - {topic: <prefix>/<name>, path: state, map: {"ON": <rated_kw>}}
    write:
      run: &switch
        topic: <prefix>/<name>/set
        payload: '{"state": "ON"}'
        confirm: {topic: <prefix>/<name>, path: state}
        expect: "ON"
      stop: {<<: *switch, payload: '{"state": "OFF"}', expect: "OFF"}
      release: {<<: *switch, payload: '{"state": "<safe>"}', expect: <safe>}
      least_interval_seconds: 10
  appliance: *plug
