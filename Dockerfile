FROM python:3.11-slim AS build
WORKDIR /source
COPY requirements.txt .
RUN python -m venv /opt/stromportal && /opt/stromportal/bin/pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md ./
COPY app app
COPY templates templates
COPY static static
COPY migrations migrations
RUN /opt/stromportal/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --system --uid 10001 portal && install -d -o portal -m 700 /data
COPY --from=build /opt/stromportal /opt/stromportal
ENV PATH=/opt/stromportal/bin:$PATH STROMPORTAL_DATA=/data
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=3)"]
ENTRYPOINT ["stromportal"]
CMD ["serve", "--host", "0.0.0.0"]
