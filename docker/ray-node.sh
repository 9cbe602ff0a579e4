#!/usr/bin/env bash
# One part of a Ray cluster, for containers and Slurm alike. None starts without a token.
#
#   ray-node.sh head   HOST:PORT [ray start's options]
#   ray-node.sh worker HOST:PORT [ray start's options]
#   ray-node.sh study  HOST:PORT [name=value ...]    a head with HEAD_CPUS cores, and the study
set -euo pipefail
role=${1:?give head, worker or study} address=${2:?give the head as HOST:PORT}
shift 2

if [ -n "${RAY_AUTH_TOKEN_PATH:-}" ]; then
  RAY_AUTH_TOKEN=$(cat "$RAY_AUTH_TOKEN_PATH")
fi
if [ -z "${RAY_AUTH_TOKEN:-}" ]; then
  echo "error: set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH, or anyone could run code here." >&2
  exit 2
fi
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_ENABLE_UV_RUN_RUNTIME_ENV=0
# The metrics servers would not ask for the token. Given no valid port, they stay off.
export RAY_enable_metrics_collection=0 AUTOSCALER_METRIC_PORT=-1 DASHBOARD_METRIC_PORT=-1
# A stopped node's tasks run again elsewhere, so it need not wait for them or for the head.
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
# An empty secret stands for "no licence".
[ -s "${GRB_LICENSE_FILE:-}" ] || unset GRB_LICENSE_FILE

wait_for_head() {
  for _ in $(seq 120); do
    (exec 3<> "/dev/tcp/${address%:*}/${address##*:}") 2> /dev/null && return
    sleep 1
  done
  echo "error: no Ray head answers at $address. See the head's log." >&2
  exit 1
}

case $role in
  head)
    if [ -f "$HOME/gurobi.lic" ]; then
      export GRB_LICENSE_FILE=${GRB_LICENSE_FILE:-$HOME/gurobi.lic}
    fi
    export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache}
    PYTHONUSERBASE=$(python -m site --user-base) || true # or `pip --user` would be hidden
    export PYTHONUSERBASE
    # Finding this file, Ray does not ask metadata addresses which cloud it is on.
    HOME=$(mktemp -d)
    echo '{}' > "$HOME/ray_bootstrap_config.yaml"
    exec ray start --block --object-store-memory=200000000 --head --port="${address##*:}" \
      --include-dashboard=false "$@"
    ;;
  worker)
    wait_for_head
    exec ray start --block --object-store-memory=200000000 --address="$address" "$@"
    ;;
  study)
    # A driver needs a Ray node on its own machine.
    bash "${BASH_SOURCE[0]}" head "$address" --num-cpus="${HEAD_CPUS:-0}" &
    trap 'jobs -p | xargs -r kill 2> /dev/null || true; wait' EXIT
    trap 'exit 130' INT TERM
    wait_for_head
    python -m pipeline.sweep experiment=paper network=shelby certify=all \
      "ray.address=$address" "$@" &
    wait $!
    ;;
  *)
    echo "error: $role is not head, worker or study." >&2
    exit 2
    ;;
esac
