# A broker under test, gridwave, and the test that drives it. From the project's root:
#   GRIDWAVE_TOKEN=$(openssl rand -hex 16) docker compose -f examples/compose/compose.yaml run --build --rm test
name: gridwave-storm

services:
  broker:
    image: eclipse-mosquitto:2
    volumes:
      - ../../docker/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  gridwave:
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    command: run /scenario.yaml --host 0.0.0.0 --control 8080 --paused --wait-for-peer 60s --record
    environment:
      BROKER_URL: mqtt://broker:1883
      GRIDWAVE_TOKEN: ${GRIDWAVE_TOKEN:?set it to any secret}
    volumes:
      - ../http/scenario.yaml:/scenario.yaml:ro
      - runs:/data/runs
    depends_on: [broker]

  test:
    image: python:3-slim
    command: python3 /test_storm.py
    environment:
      GRIDWAVE_URL: http://gridwave:8080
      GRIDWAVE_TOKEN: ${GRIDWAVE_TOKEN:?set it to any secret}
    volumes:
      - ../http/test_storm.py:/test_storm.py:ro
    depends_on: [gridwave]

volumes:
  runs:
