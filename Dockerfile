# The full image has the compiler that SQLite needs where its prebuilt binary cannot be fetched.
FROM node:24-bookworm AS build
WORKDIR /opt/bylaw
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build \
 && npm ci --omit=dev --omit=optional --ignore-scripts \
 && npm rebuild better-sqlite3 \
 && rm -r src scripts

FROM node:24-bookworm-slim
# git reads a registry on a branch.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates git \
 && rm -r /var/lib/apt/lists/* \
 && install --directory --owner node --group node /data /archive \
 && ln --symbolic /opt/bylaw/dist/bin/bylaw.js /usr/local/bin/bylaw
COPY --from=build /opt/bylaw /opt/bylaw
# A number, so that Kubernetes can tell that it is not root.
USER 1000:1000
ENV BYLAW_HOST=0.0.0.0 BYLAW_PORT=8080 BYLAW_DATA=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=30s \
  CMD node --eval "fetch('http://127.0.0.1:$BYLAW_PORT/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"
ENTRYPOINT ["bylaw"]
CMD ["serve"]
