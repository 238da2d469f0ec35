# The image for --runtime compose: the one binary, built with CGO_ENABLED=0, and nothing else.
FROM scratch
COPY cometbft /bin/
