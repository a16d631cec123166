# gridwave against an outside broker: docker compose -f docker/compose.yaml up --build --exit-code-from gridwave
name: gridwave

services:
  broker:
    image: eclipse-mosquitto:2
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    ports:
      - 127.0.0.1:1883:1883
    healthcheck:
      test: ["CMD", "mosquitto_pub", "-t", "health", "-n"]
      interval: 1s
      retries: 30

  gridwave:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: ["run", "/scenario.yaml"]
    environment:
      BROKER_URL: mqtt://broker:1883
    volumes:
      - ./scenario.yaml:/scenario.yaml:ro
      - runs:/data/runs
    depends_on:
      broker:
        condition: service_healthy

volumes:
  runs:
