#!/bin/sh
# Starts Redis with REDISCLI_AUTH as its password, which stays out of the process list.
set -eu
case $REDISCLI_AUTH in
  '' | *[!A-Za-z0-9_-]*)
    echo 'Under Compose, KOFN_TOKEN goes into a URL. Use only letters, digits, - and _.' >&2
    exit 2
    ;;
esac
exec redis-server - <<CONFIG
requirepass $REDISCLI_AUTH
save ""
maxmemory-policy noeviction
CONFIG
