# The image of a testnet's nodes and runner. Its context is Turncoat's package, or the app/ folder
# that `turncoat compose` writes. It holds no keys: each container is given its own when it starts.
ARG BASE_IMAGE=node:24-slim
FROM ${BASE_IMAGE}
WORKDIR /opt/turncoat
COPY . .
# Only a fresh clone has yet to be built. The bundle needs no node_modules.
RUN if [ ! -f dist/bundle/main.js ]; then npm ci && rm -rf node_modules; fi \
    && chmod -R a+rX . && mkdir /data && chown 1000:1000 /data
USER 1000:1000
HEALTHCHECK --interval=5s --start-period=5m CMD ["test", "-f", "/tmp/healthy"]
ENTRYPOINT ["node", "--conditions=turncoat-bundle", "/opt/turncoat/dist/bundle/main.js"]
