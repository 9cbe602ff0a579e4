#!/usr/bin/env bash
# Runs the paper's study, fully certified, on a Ray cluster made of a Slurm allocation.
#
#   sbatch scripts/slurm.sh [name=value ...]      from the project's folder, after `uv sync`
#
# For Gurobi, export GRB_LICENSE_FILE first. A requeued job resumes where it stopped.
#SBATCH --job-name=recovery-games
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00
#SBATCH --requeue
set -euo pipefail
project=${SLURM_SUBMIT_DIR:?start this with sbatch}
[ ! -d "$project/.venv/bin" ] || PATH=$project/.venv/bin:$PATH

# Every Ray port asks for this token. It travels in the environment, where `ps` does not show it.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
address=${nodes[0]}:${RAY_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
cpus=${SLURM_CPUS_PER_TASK:-1}
export HEAD_CPUS=${HEAD_CPUS:-$cpus}
trap 'jobs -p | xargs -r kill 2> /dev/null || true; wait' EXIT

# This script runs on the first node, which becomes the head.
for node in "${nodes[@]:1}"; do
  # Since Slurm 22.05, srun need not inherit the cores that sbatch was given.
  srun --nodes=1 --ntasks=1 --cpus-per-task="$cpus" --nodelist="$node" \
    bash "$project/docker/ray-node.sh" worker "$address" --num-cpus="$cpus" &
done
bash "$project/docker/ray-node.sh" study "$address" "output=$project/outputs/shelby-paper" "$@"
