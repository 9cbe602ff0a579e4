# The paper's study on a head and workers. No port is published, and all ask for the token.
#
#   export RAY_AUTH_TOKEN=$(openssl rand -hex 32)
#   export GUROBI_LICENCE="$(cat ~/gurobi.lic)"      # or empty, for HiGHS
#   docker compose -f docker/compose.yaml up --build --exit-code-from head
name: recovery-games

x-node: &node
  image: recovery-games
  pull_policy: never
  init: true
  shm_size: 1gb
  environment:
    RAY_AUTH_TOKEN_PATH: /run/secrets/ray_token
    GRB_LICENSE_FILE: /run/secrets/gurobi_licence
  secrets: [ray_token, gurobi_licence]

services:
  head:
    <<: *node
    # Only here: two services that build one tag at once get in each other's way.
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [bash, /app/docker/ray-node.sh, study, "head:6379", output=/data/shelby-paper]
    volumes: ["results:/data"]
  worker:
    <<: *node
    command: [bash, /app/docker/ray-node.sh, worker, "head:6379", --num-cpus=2]
    depends_on: [head]
    deploy:
      replicas: 2

secrets:
  ray_token:
    environment: RAY_AUTH_TOKEN
  gurobi_licence:
    environment: GUROBI_LICENCE

volumes:
  results:
