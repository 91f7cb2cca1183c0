# From the root of the checkout:
#   docker build -f deploy/Dockerfile -t mlcs .
# With nothing to pull, from binaries built on this machine:
#   deploy/docker/build-static.sh && docker build -f deploy/Dockerfile --target prebuilt -t mlcs .

FROM scratch AS runtime
COPY LICENSE /usr/share/licenses/mlcs/
# Folders that the user may write: spilled points, and checkpoints.
COPY --chown=65532:65532 deploy/docker/.keep /tmp/
COPY --chown=65532:65532 deploy/docker/.keep /state/
ENV PATH=/usr/bin
USER 65532:65532
EXPOSE 7464
CMD ["coordinator", "--help"]

# This comes before `build`, since the classic builder runs every stage ahead of its target.
FROM runtime AS prebuilt
COPY dist/coordinator dist/worker /usr/bin/

FROM rust:1.95 AS build
WORKDIR /source
COPY . .
RUN deploy/docker/build-static.sh

FROM runtime
COPY --from=build /source/dist/coordinator /source/dist/worker /usr/bin/
