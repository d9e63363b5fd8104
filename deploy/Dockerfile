# From the repository's root: docker build -f deploy/Dockerfile -t rejoinder .
FROM python:3.11-slim AS build
RUN python -m venv /opt/rejoinder
COPY requirements.txt /source/
RUN /opt/rejoinder/bin/pip install --no-cache-dir -r /source/requirements.txt
COPY . /source
RUN /opt/rejoinder/bin/pip install --no-cache-dir -c /source/requirements-dev.txt '/source[aws,google,otel]'

FROM python:3.11-slim
RUN useradd --system --uid 900 --create-home --home-dir /var/lib/rejoinder rejoinder
COPY --from=build /opt/rejoinder /opt/rejoinder
ENV PATH=/opt/rejoinder/bin:$PATH HOST=0.0.0.0
USER rejoinder
WORKDIR /var/lib/rejoinder
VOLUME /var/lib/rejoinder
EXPOSE 8080
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import os, urllib.request as r; r.urlopen(f'http://127.0.0.1:{os.getenv(\"PORT\", 8080)}/ready', timeout=10)"]
ENTRYPOINT ["rejoinder"]
CMD ["serve"]
