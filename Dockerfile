FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/interlook \
    && /opt/interlook/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home interlook \
    && install --directory --owner interlook --mode 700 /data
COPY --from=build /opt/interlook /opt/interlook
ENV PATH=/opt/interlook/bin:$PATH \
    INTERLOOK_HOST=0.0.0.0 \
    INTERLOOK_DATA_DIR=/data
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["interlook", "check", "api"]
ENTRYPOINT ["interlook"]
CMD ["serve"]
