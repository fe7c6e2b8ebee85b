# PERDURE_TOKEN=... POSTGRES_PASSWORD=... docker compose up --wait

x-replica: &replica
  build: .
  command: ["serve"]
  restart: unless-stopped
  environment:
    PERDURE_DATABASE: postgresql://perdure@postgres/perdure
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    PERDURE_TOKEN: ${PERDURE_TOKEN:?Set PERDURE_TOKEN}
  depends_on:
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: perdure
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=perdure"]
      interval: 5s
      retries: 12

  replica-1: *replica
  replica-2: *replica

  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    ports:
      - "${PERDURE_PUBLISH:-127.0.0.1:8000}:8000"
    volumes:
      - ./examples/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    healthcheck:
      test: ["CMD", "wget", "-q", "-Y", "off", "-O", "/dev/null", "http://127.0.0.1:8000/readyz"]
      interval: 5s
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy

  bench:
    build: .
    profiles: ["bench"]
    command: ["bench", "--url=http://proxy:8000", "--environments=10"]
    environment:
      PERDURE_TOKEN: ${PERDURE_TOKEN:?Set PERDURE_TOKEN}
    healthcheck:
      disable: true
    depends_on:
      proxy:
        condition: service_healthy

volumes:
  database:
