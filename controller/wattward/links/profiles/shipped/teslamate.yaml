# A Tesla's level, from TeslaMate: the second link of the charger at which it parks.
format: 1
needs:
  geofence: the name of the geofence around this site
  capacity_kwh: the usable size of the car's battery
defaults: {prefix: teslamate, car: 1}
available: {topic: <prefix>/cars/<car>/healthy}
heartbeat: <prefix>/cars/<car>/healthy   # the only topic that is not retained
holds_seconds: 3600                      # a sleeping car says nothing
roles:
  charger:
    read:
      soc_pct:
        topic: <prefix>/cars/<car>/battery_level
        when: &here                      # plugged_in is true at any charger
          - {topic: <prefix>/cars/<car>/plugged_in}
          - {topic: <prefix>/cars/<car>/geofence, map: {<geofence>: true}}
      capacity_kwh: {constant: <capacity_kwh>, when: *here}
