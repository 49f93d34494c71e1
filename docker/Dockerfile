# Build from the repository's root, after `make dist`:
#   docker build -f docker/Dockerfile -t z4 .
# Any base with Java 17 or later and bash will do. With TLS, the health check needs openssl too.
ARG BASE_IMAGE=eclipse-temurin:17-jre
FROM ${BASE_IMAGE}

RUN echo 'z4:x:10001:10001:z4:/data:/usr/sbin/nologin' >> /etc/passwd \
 && echo 'z4:x:10001:' >> /etc/group \
 && install -d -o 10001 -g 0 -m 770 /data

COPY server/target/z4 /opt/z4
COPY docker/bin /opt/z4/bin

ENV PATH=/opt/z4/bin:$PATH \
    Z4_BIND_ADDR=0.0.0.0 \
    Z4_DATA_DIR=/data

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data

# gRPC, Raft, MySQL, HTTP
EXPOSE 6355 6356 3306 2112

HEALTHCHECK --interval=3s --timeout=3s --start-period=2m --retries=3 CMD ["z4-ready"]

ENTRYPOINT ["z4-entrypoint"]
CMD ["z4"]
