# The context is dist/image, which `npm run build` fills. Nothing is downloaded but the base image.
ARG NODE_IMAGE=node:20.20.2-bookworm-slim
FROM ${NODE_IMAGE}
RUN mkdir -p /var/lib/kofn && chown 1000:1000 /var/lib/kofn
COPY --chown=1000:1000 kofn.mjs package.json /opt/kofn/
USER 1000:1000
ENTRYPOINT ["node", "/opt/kofn/kofn.mjs"]
