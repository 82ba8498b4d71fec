#!/bin/sh
# Makes the password file from the environment, then starts the broker.
set -eu
umask 077
printf 'foulcast:%s\ngateway:%s\n' "${MQTT_PASSWORD:?}" "${MQTT_GATEWAY_PASSWORD:?}" > /tmp/passwords
mosquitto_passwd -U /tmp/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
