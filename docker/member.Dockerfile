# A member in an image of its own, with the supervisor that starts and stops it. The supervisor
# brings its own loader and libraries, so that image needs neither a C library nor a shell.
ARG BASE_IMAGE=node:24-slim
ARG MEMBER_IMAGE=${BASE_IMAGE}
FROM ${BASE_IMAGE} AS supervisor
# Lets a run find this stage again, which the classic builder keeps as an image with no name.
ARG TAG
LABEL turncoat.stage-of=${TAG}
# In a testnet with programs, the tools that apply faults.
ARG TOOLS
RUN for tool in ${TOOLS}; do which "$tool" \
    || { apt-get update && apt-get install -y --no-install-recommends nftables iproute2; } || exit 1; done
COPY . /opt/turncoat
WORKDIR /opt/turncoat/tools
# Before version 2.34, glibc loads further libraries to look up a name.
RUN { for tool in node ${TOOLS}; do which "$tool" && ldd "$(which "$tool")"; done; \
    find /lib/ -name libnss_dns.so.2 -o -name libnss_files.so.2 -o -name libresolv.so.2; } \
    | grep -o '/[^ ]*' | xargs -I FILE cp -L FILE . \
    && cp ld-* ld.so && chmod -R a+rX /opt/turncoat \
    && mkdir -p /empty/data && chmod 1777 /empty/data && mkdir -m 1777 /opt/turncoat/user

FROM ${MEMBER_IMAGE}
COPY --from=supervisor /opt/turncoat /opt/turncoat
COPY --from=supervisor /empty /
# Notes the image's own user, for a supervisor that runs as root.
RUN ["/opt/turncoat/tools/ld.so", "--library-path", "/opt/turncoat/tools", "/opt/turncoat/tools/node", "-e", \
    "fs.writeFileSync('/opt/turncoat/user/user.json', JSON.stringify({ uid: process.getuid(), gid: process.getgid(), home: process.env.HOME }))"]
HEALTHCHECK NONE
ENTRYPOINT ["/opt/turncoat/tools/ld.so", "--library-path", "/opt/turncoat/tools", "/opt/turncoat/tools/node", \
    "--conditions=turncoat-bundle", "/opt/turncoat/dist/bundle/main.js"]
