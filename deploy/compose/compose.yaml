# MLCS_TOKEN=$(openssl rand -hex 16) MLCS_INPUT=$PWD/reads.fa \
#     docker compose -p mlcs -f deploy/compose/compose.yaml run --rm -T coordinator > result.json

x-common: &common
  image: ${MLCS_IMAGE:-mlcs}
  environment:
    MLCS_TOKEN: ${MLCS_TOKEN:?set MLCS_TOKEN to a random string}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  worker:
    <<: *common
    command: [worker, --listen, "0.0.0.0:7464"]
    restart: unless-stopped
    # The worker takes its budget from this limit, and spills beyond it.
    mem_limit: ${MLCS_WORKER_MEMORY:-2g}
    memswap_limit: ${MLCS_WORKER_MEMORY:-2g}
    deploy:
      replicas: ${MLCS_WORKERS:-3}

  coordinator:
    <<: *common
    command:
      - coordinator
      - --workers=/hosts.txt
      - --min-workers=${MLCS_WORKERS:-3}
      - --checkpoint=/state
      - --checkpoint-every=${MLCS_CHECKPOINT_EVERY:-10m}
      - --format=json
      - /input
    depends_on: [worker]
    mem_limit: ${MLCS_COORDINATOR_MEMORY:-2g}
    # Time for the last checkpoint.
    stop_grace_period: 2m
    volumes:
      - ${MLCS_INPUT:?set MLCS_INPUT to the absolute path of the input}:/input:ro
      - ./hosts.txt:/hosts.txt:ro
      - checkpoints:/state

networks:
  default:
    internal: true

volumes:
  checkpoints:
