# One clamp of a Shelly Pro EM, or of a Pro 3EM in its monophase profile.
format: 1
needs: {prefix: "its MQTT prefix, which is its device id unless changed"}
defaults: {channel: 0}
available: {topic: <prefix>/online}
# It reports only changes, at no promised rate.
keepalive: {topic: <prefix>/command, payload: status_update, every_seconds: 2}
roles:
  meter:
    read:
      power_kw: &power {topic: "<prefix>/status/em1:<channel>", path: act_power, unit: W}
      l1_a: {topic: "<prefix>/status/em1:<channel>", path: current}
  load: &total {read: {power_kw: *power}}
  pv: *total
