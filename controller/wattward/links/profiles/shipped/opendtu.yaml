# One Hoymiles inverter behind OpenDTU.
format: 1
needs: {serial: the inverter's serial number}
defaults: {prefix: solar}
available: {topic: <prefix>/dtu/status}
roles:
  pv:
    read:
      power_kw:
        first:                    # out of reach, its last power stays on the broker
          - topic: <prefix>/<serial>/0/power
            unit: W
            when: &reachable {topic: <prefix>/<serial>/status/reachable}
          - {topic: <prefix>/<serial>/status/producing, map: {0: 0}}
    write:
      run:                        # the persistent limit would wear the inverter's memory
        topic: <prefix>/<serial>/cmd/limit_nonpersistent_absolute
        send: power_kw
        unit: W
        confirm: {topic: <prefix>/<serial>/status/limit_absolute}
        tolerance: 5              # it is kept as a share of the rating
      only_while: *reachable      # it is off at night, and forgets the limit
      least_interval_seconds: 10
      confirm_seconds: 300        # the read-back can take 4 minutes
