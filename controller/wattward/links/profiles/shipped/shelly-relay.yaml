# A Shelly relay or plug of generation 2 or later.
format: 1
needs: {prefix: "its MQTT prefix, which is its device id unless changed"}
defaults: {channel: 0, safe: "on"}
available: {topic: <prefix>/online}
# It reports only changes, at no promised rate.
keepalive: {topic: <prefix>/command, payload: status_update, every_seconds: 10}
roles:
  thermal: &relay
    read:
      power_kw:
        first:                    # not every model has a meter
          - &power {topic: "<prefix>/status/switch:<channel>", path: apower, unit: W}
          - {topic: "<prefix>/status/switch:<channel>", path: output, map: {true: <rated_kw>, false: 0}}
    write:
      run: &switch
        topic: "<prefix>/command/switch:<channel>"
        payload: "on"
        confirm: {topic: "<prefix>/status/switch:<channel>", path: output, map: {true: "on", false: "off"}}
      stop: {<<: *switch, payload: "off"}
      release: {<<: *switch, payload: <safe>}
      least_interval_seconds: 10
  appliance: *relay
  pv: {read: {power_kw: *power}}
