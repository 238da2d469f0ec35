# A Turncoat testnet. The exit code of "runner" is the verdict.
services:
  keys:
    image: turncoat-testnet:node
    pull_policy: build
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        BASE_IMAGE: ${TURNCOAT_BASE_IMAGE:-node:24-slim}
    command:
      - keys
      - wintermute
      - /volumes
    user: '0:0'
    networks:
      - testnet
    volumes:
      - executor-0:/volumes/executor-0
      - executor-1:/volumes/executor-1
      - executor-2:/volumes/executor-2
      - verifier-0:/volumes/verifier-0
      - verifier-1:/volumes/verifier-1
      - verifier-2:/volumes/verifier-2
      - verifier-3:/volumes/verifier-3
      - sealer-0:/volumes/sealer-0
      - sealer-1:/volumes/sealer-1
      - runner:/volumes/runner
  executor-0:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - executor-0:/data
    cap_drop:
      - ALL
  executor-1:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - executor-1:/data
    cap_drop:
      - ALL
  executor-2:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - executor-2:/data
    cap_drop:
      - ALL
  verifier-0:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - verifier-0:/data
    cap_drop:
      - ALL
  verifier-1:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - verifier-1:/data
    cap_drop:
      - ALL
  verifier-2:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - verifier-2:/data
    cap_drop:
      - ALL
  verifier-3:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - verifier-3:/data
    cap_drop:
      - ALL
  sealer-0:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - sealer-0:/data
    cap_drop:
      - ALL
  sealer-1:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - node
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - sealer-1:/data
    cap_drop:
      - ALL
  runner:
    image: turncoat-testnet:node
    pull_policy: never
    depends_on:
      keys:
        condition: service_healthy
    command:
      - runner
      - /data/config.json
      - --health-file
      - /tmp/healthy
    networks:
      - testnet
    volumes:
      - runner:/data
    cap_drop:
      - ALL
    stop_grace_period: 1m
networks:
  testnet:
    internal: true
volumes:
  executor-0: {}
  executor-1: {}
  executor-2: {}
  verifier-0: {}
  verifier-1: {}
  verifier-2: {}
  verifier-3: {}
  sealer-0: {}
  sealer-1: {}
  runner: {}
