# From the project's root:
#   docker build -f containers/Dockerfile -t condrad .
#   docker run --rm --shm-size 1g -u "$(id -u)" -v "$PWD:/data" condrad mpirun -n 2 condrad run wire.toml -o out
FROM python:3.12-slim-bookworm

COPY pyproject.toml constraints.txt README.md /opt/source/
COPY condrad /opt/source/condrad
COPY scripts /opt/source/scripts
COPY containers/install.sh /opt/source/
RUN sh /opt/source/install.sh /opt/source /opt/condrad && rm -rf /opt/source /var/lib/apt/lists/*

ENV PATH=/opt/condrad/bin:$PATH CONDRAD_CACHE_DIR=/tmp/condrad-cache MPLCONFIGDIR=/tmp/matplotlib
USER 1000
WORKDIR /data
CMD ["condrad", "--help"]
