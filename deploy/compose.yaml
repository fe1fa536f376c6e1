# A whole network on one machine: see docs/deployment.md.
name: privity

x-node: &node
  image: privity
  pull_policy: never
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as r; r.urlopen("http://127.0.0.1:9464/readyz", timeout=4)
    interval: 10s
    timeout: 5s
    start_period: 60s

x-sequencer: &sequencer
  <<: *node
  command: [sequencer, run, .]
  networks: [log, members]
  depends_on:
    prepare: { condition: service_completed_successfully }
    kafka1: { condition: service_healthy }
    kafka2: { condition: service_healthy }
    kafka3: { condition: service_healthy }

x-member: &member
  <<: *node
  networks: [members, stores]
  depends_on:
    postgres: { condition: service_healthy }

x-participant: &participant
  <<: *member
  command: [participant, run, .]
  networks: [members, stores, default]

x-kafka: &kafka
  image: apache/kafka:4.4.0
  restart: unless-stopped
  networks: [log]
  healthcheck:
    test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:9092"]
    interval: 15s
    timeout: 15s
    start_period: 60s

x-kafka-settings: &kafka-settings
  CLUSTER_ID: cHJpdml0eS1jb21wb3NlIQ
  KAFKA_PROCESS_ROLES: broker,controller
  KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
  KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
  KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
  KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka1:9093,2@kafka2:9093,3@kafka3:9093
  KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
  KAFKA_LOG_DIRS: /var/lib/kafka/data

services:
  # Founds the network at the first start, and gives each node its own folder.
  prepare:
    image: privity
    build: { context: .., dockerfile: deploy/Dockerfile }
    user: root
    network_mode: none
    entrypoint: [sh, /deploy/prepare.sh, /net, "10001"]
    volumes:
      - .:/deploy:ro
      - operator:/net/operator
      - postgres-setup:/net/postgres
      - sequencer:/net/sequencer
      - sequencer2:/net/sequencer2
      - mediator:/net/mediator
      - p1:/net/p1
      - p2:/net/p2

  kafka1:
    <<: *kafka
    environment:
      <<: *kafka-settings
      KAFKA_NODE_ID: 1
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka1:9092
    volumes: ["kafka1:/var/lib/kafka/data"]
  kafka2:
    <<: *kafka
    environment:
      <<: *kafka-settings
      KAFKA_NODE_ID: 2
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka2:9092
    volumes: ["kafka2:/var/lib/kafka/data"]
  kafka3:
    <<: *kafka
    environment:
      <<: *kafka-settings
      KAFKA_NODE_ID: 3
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka3:9092
    volumes: ["kafka3:/var/lib/kafka/data"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    networks: [stores]
    environment:
      POSTGRES_PASSWORD_FILE: /docker-entrypoint-initdb.d/password
    volumes:
      - postgres-setup:/docker-entrypoint-initdb.d:ro
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s
      start_period: 60s
    depends_on:
      prepare: { condition: service_completed_successfully }

  sequencer:
    <<: *sequencer
    volumes: ["sequencer:/var/lib/privity"]
  sequencer2:
    <<: *sequencer
    volumes: ["sequencer2:/var/lib/privity"]

  mediator:
    <<: *member
    command: [mediator, run, .]
    environment: { PGUSER: mediator }
    volumes: ["mediator:/var/lib/privity"]

  p1:
    <<: *participant
    environment: { PGUSER: p1 }
    ports: ["127.0.0.1:7575:7575", "127.0.0.1:6865:6865"]
    volumes: ["p1:/var/lib/privity"]
  p2:
    <<: *participant
    environment: { PGUSER: p2 }
    ports: ["127.0.0.1:7576:7575", "127.0.0.1:6866:6865"]
    volumes: ["p2:/var/lib/privity"]

  # For `docker compose run --rm operator topology show .` and the like.
  operator:
    image: privity
    pull_policy: never
    profiles: [tools]
    networks: [members]
    volumes: ["operator:/var/lib/privity"]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    networks: [members, default]
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro"]

networks:
  default: {}
  log: { internal: true }
  members: { internal: true }
  stores: { internal: true }

volumes:
  kafka1: {}
  kafka2: {}
  kafka3: {}
  postgres: {}
  postgres-setup: {}
  operator: {}
  sequencer: {}
  sequencer2: {}
  mediator: {}
  p1: {}
  p2: {}
