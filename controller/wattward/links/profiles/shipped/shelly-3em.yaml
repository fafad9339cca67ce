# Shelly Pro 3EM and other three-phase meters of generation 2 or later.
format: 1
needs: {prefix: "its MQTT prefix, which is its device id unless changed"}
available: {topic: <prefix>/online}
# It reports only changes, at no promised rate.
keepalive: {topic: <prefix>/command, payload: status_update, every_seconds: 2}
roles:
  meter:
    read:
      power_kw: &power {topic: "<prefix>/status/em:0", path: total_act_power, unit: W}
      l1_a: {topic: "<prefix>/status/em:0", path: a_current}
      l2_a: {topic: "<prefix>/status/em:0", path: b_current}
      l3_a: {topic: "<prefix>/status/em:0", path: c_current}
  load: &total {read: {power_kw: *power}}
  pv: *total
