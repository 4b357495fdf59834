# Portal, worker and PostgreSQL. Put a proxy with TLS in front; see docs/running.md.
x-stromportal: &stromportal
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  volumes: [data:/data]
  environment:
    STROMPORTAL_DATABASE_URL: postgresql://portal:${DATABASE_PASSWORD:?put DATABASE_PASSWORD into .env}@database/portal
    # A proxy on the host reaches the container through this network's gateway.
    STROMPORTAL_TRUSTED_PROXIES: 172.30.14.1
  depends_on:
    database: { condition: service_healthy }

services:
  portal:
    <<: *stromportal
    command: [serve, --host, 0.0.0.0, --no-worker]
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *stromportal
    command: [worker]
    healthcheck: { disable: true }

  database:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: portal
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, portal]
      interval: 5s
      retries: 20

volumes:
  data:
  database:

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.14.0/24, gateway: 172.30.14.1 }]
