# Build from the project's root: docker build -f docker/Dockerfile -t gridwave .

# The full image has the compiler that better-sqlite3 needs where it finds no prebuilt binary.
FROM node:20-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY scripts scripts
COPY src src
COPY devices devices
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY scenarios scenarios
COPY protos protos
RUN mkdir -p /data/runs && chown -R node:node /data
USER node
WORKDIR /data
ENTRYPOINT ["node", "/app/dist/cli.js"]
CMD ["demo"]
