# A Zigbee thermometer behind Zigbee2MQTT: the second link of a thermal load on a relay.
format: 1
needs: {name: its friendly name in Zigbee2MQTT}
defaults: {prefix: zigbee2mqtt}
available:                        # old versions send the bare word
  - {topic: <prefix>/bridge/state, path: state || @}
  - {topic: <prefix>/<name>/availability, path: state || @}
holds_seconds: 3600
roles:
  thermal:
    read:
      temperature_c: {topic: <prefix>/<name>, path: temperature}
