# Two nodes that share a PostgreSQL database. docs/operate/deployment.md has the steps.
x-node: &node
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    database: { condition: service_healthy }

x-settings: &settings
  BYLAW_REGISTRY: /registry
  BYLAW_TRUST: /trust/release.pub
  BYLAW_DATABASE: postgres://bylaw:${POSTGRES_PASSWORD:?set it to letters and digits}@database/bylaw
  BYLAW_ARCHIVE_DIR: /archive
  BYLAW_ADMIN_TOKEN: ${BYLAW_ADMIN_TOKEN:?set it to a long random text}

services:
  node-a:
    <<: *node
    environment: { <<: *settings, BYLAW_NODE_ID: node-a }
    ports: ["127.0.0.1:8081:8080"]
    volumes:
      - node-a:/data
      - archive:/archive
      - ./.bylaw/registry:/registry:ro
      - ./.bylaw/release.pub:/trust/release.pub:ro

  node-b:
    <<: *node
    environment: { <<: *settings, BYLAW_NODE_ID: node-b }
    ports: ["127.0.0.1:8082:8080"]
    volumes:
      - node-b:/data
      - archive:/archive
      - ./.bylaw/registry:/registry:ro
      - ./.bylaw/release.pub:/trust/release.pub:ro

  database:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: bylaw
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to letters and digits}
    volumes: ["database:/var/lib/postgresql"]
    healthcheck:
      # Over TCP, since the server that runs during the first set-up answers on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=bylaw]
      interval: 2s
      retries: 30

volumes:
  node-a:
  node-b:
  archive:
  database:
