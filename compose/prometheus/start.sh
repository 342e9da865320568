#!/bin/sh
# Starts Prometheus with the shared token, and with the harness as a target if KOFN_HARNESS_TARGET is its host:port.
set -eu
umask 077
mkdir -p /tmp/kofn-prometheus
printf '%s' "${KOFN_TOKEN:?Prometheus needs the token that the nodes have}" > /tmp/kofn-prometheus/token
printf '[{"targets": [%s]}]\n' "${KOFN_HARNESS_TARGET:+\"$KOFN_HARNESS_TARGET\"}" > /tmp/kofn-prometheus/harness.json
# k6 sends its results by remote write.
exec prometheus --config.file="${0%/*}/prometheus.yml" --web.enable-remote-write-receiver "$@"
