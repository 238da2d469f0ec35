# An external member: the user's image, with the supervisor that starts and stops its program.
# That image needs the libraries that Node does, glibc and libstdc++, but no shell.
ARG BASE_IMAGE=node:24-slim
ARG MEMBER_IMAGE
FROM ${BASE_IMAGE} AS supervisor
# Lets a run find this stage again, which the classic builder keeps as an image with no name.
ARG TAG
LABEL turncoat.stage-of=${TAG}
COPY . /opt/turncoat
RUN cp "$(command -v node)" /opt/turncoat/node && chmod -R a+rX /opt/turncoat \
    && mkdir -p /empty/data && chmod 1777 /empty/data

FROM ${MEMBER_IMAGE}
COPY --from=supervisor /opt/turncoat /opt/turncoat
COPY --from=supervisor /empty /
HEALTHCHECK NONE
ENTRYPOINT ["/opt/turncoat/node", "--conditions=turncoat-bundle", "/opt/turncoat/dist/bundle/main.js"]
