#!/usr/bin/env bash
# Installs kofn outside the checkout, from a tarball and from the last commit, and uses each copy. Needs the registry.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# In the environment, so that they also hold for the install that npm makes to build a git dependency.
export npm_config_prefer_offline=true npm_config_audit=false npm_config_fund=false

# In .ci/run, `npm ci` has just prepared the package. The install from git still does so itself.
prepared=false
[[ -z ${KOFN_IS_BUILT:-} || ! -d $root/dist/types ]] || prepared=true
(cd "$root" && npm pack --silent "--ignore-scripts=$prepared" --pack-destination "$scratch" >/dev/null)
for source in "$scratch"/kofn-*.tgz "git+file://$root"; do
  cd "$(mktemp -d -p "$scratch")"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --silent "$source"
  npx --no-install kofn init starter --out trial.yaml
  npx --no-install kofn run trial.yaml --out result --set run.duration=1s --set run.warmup=0 --set run.requests=2000 \
    --set storage.k=2 >/dev/null
  test -s result/report.html
  test -s result/points/0/requests.csv
  cat >use.ts <<'PROGRAM'
import { loadExperiment, type Result, simulate } from 'kofn';
const experiment = await loadExperiment('trial.yaml', { set: ['run.requests=2000'] });
const result: Result = await simulate(experiment);
// @ts-expect-error The types are real, and not `any`.
result.points[0].stabel;
if (result.points[0].simulated?.all?.count !== 2000) throw new Error('The library gave no result.');
PROGRAM
  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 use.ts
  node use.js
  echo "Works when installed from ${source##*/}"
done
