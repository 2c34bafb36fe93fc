ARG NODE_VERSION=22

FROM node:${NODE_VERSION}-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts && rm -rf dist/bench

FROM node:${NODE_VERSION}-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ffmpeg && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
USER node
ENV NODE_ENV=production CELT_HOST=0.0.0.0 CELT_PORT=3000
EXPOSE 3000/tcp 3000/udp 13000/udp
# Flags may have turned TLS on, so both are tried. The certificate is for the public name and not for this address.
HEALTHCHECK --interval=10s --timeout=3s --start-period=10s CMD ["node", "-e", "for (const scheme of ['http', 'https']) require(scheme).get({ host: '127.0.0.1', port: process.env.CELT_PORT, path: '/healthz', rejectUnauthorized: false }, (answer) => process.exit(answer.statusCode === 200 ? 0 : 1)).on('error', () => (process.exitCode = 1))"]
ENTRYPOINT ["node", "dist/src/cli.js"]
CMD ["serve"]
