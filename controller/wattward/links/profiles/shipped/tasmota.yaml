# A Tasmota plug, relay or meter reader, with the default FullTopic.
format: 1
needs: {topic: the name that its Topic command shows}
defaults: {relay: POWER, power: ENERGY.Power, safe: "ON"}
available: {topic: tele/<topic>/LWT}
keepalive:                        # by itself it reports every 300 s
  - {topic: cmnd/<topic>/STATUS, payload: 10, every_seconds: 5}
  - {topic: cmnd/<topic>/STATE, every_seconds: 10}
roles:
  meter: &meter
    read:
      power_kw: &power {topic: stat/<topic>/STATUS10, path: StatusSNS.<power>, unit: W}
  load: *meter
  pv: *meter
  thermal: &relay
    read:
      power_kw:
        first:                    # not every model has a meter
          - {topic: stat/<topic>/RESULT, path: <relay>, map: {"OFF": 0}}
          - *power
          - {topic: stat/<topic>/RESULT, path: <relay>, map: {"ON": <rated_kw>}}
    write:
      run: &switch
        topic: cmnd/<topic>/<relay>
        payload: "ON"
        confirm: {topic: stat/<topic>/RESULT, path: <relay>}
      stop: {<<: *switch, payload: "OFF"}
      release: {<<: *switch, payload: <safe>}
      least_interval_seconds: 10
  appliance: *relay
