# Build from the top of the repository: docker build -f deploy/Dockerfile -t privity .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/privity \
    && /opt/privity/bin/pip install --no-cache-dir --constraint /source/constraints.txt \
        '/source[postgres]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/privity /opt/privity
RUN useradd --uid 10001 --user-group --no-create-home privity \
    && install -d -o privity -g privity -m 700 /var/lib/privity
ENV PATH=/opt/privity/bin:$PATH XDG_CACHE_HOME=/tmp/cache
USER 10001:10001
WORKDIR /var/lib/privity
ENTRYPOINT ["privity"]
