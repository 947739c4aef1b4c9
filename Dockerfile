ARG NODE_IMAGE=node:22-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# The prepare script builds, and this step has no sources.
RUN npm pkg delete scripts.prepare && npm ci --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts/bundle.mjs scripts/bundle-console.mjs scripts/compile-kernel.mjs scripts/
COPY console console
COPY src src
COPY docker docker
RUN npm run build && npx tsc -p docker --noEmit false --outDir init

FROM ${NODE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# The prepare script builds, and this step has no sources.
RUN npm pkg delete scripts.prepare && npm ci --omit=dev --no-audit --no-fund

FROM ${NODE_IMAGE}
WORKDIR /app
COPY package.json docker/health-check.mjs ./
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/init init
RUN chmod +x dist/cli/main.js \
  && ln -s /app/dist/cli/main.js /usr/local/bin/shadowset \
  && install -d -o node -g node /var/lib/shadowset
# The service starts on this address only with a user: set SHADOWSET_USER and SHADOWSET_PASSWORD.
ENV NODE_ENV=production SHADOWSET_HOST=0.0.0.0 SHADOWSET_PORT=8095 SHADOWSET_DATA_DIR=/var/lib/shadowset
# The image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /var/lib/shadowset
EXPOSE 8095
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["node", "/app/health-check.mjs"]
ENTRYPOINT ["shadowset"]
CMD ["serve"]
