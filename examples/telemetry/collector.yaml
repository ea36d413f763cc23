# An OpenTelemetry Collector for the Gyre processes of one host. It passes their
# traces to Jaeger, and offers their metrics to Prometheus.
receivers:
  otlp:
    protocols:
      grpc: { endpoint: "127.0.0.1:4317" }
      http: { endpoint: "127.0.0.1:4318" }

processors:
  memory_limiter: { check_interval: 1s, limit_mib: 256 }
  batch: {}

exporters:
  otlp/jaeger:
    endpoint: ${env:JAEGER_ENDPOINT:-jaeger:4317}
    tls: { insecure: true } # Remove this where Jaeger has a certificate.
  prometheus:
    endpoint: "0.0.0.0:8889"
    enable_open_metrics: true # for exemplars

service:
  pipelines:
    traces:
      receivers: [otlp]
      processors: [memory_limiter, batch]
      exporters: [otlp/jaeger]
    metrics:
      receivers: [otlp]
      processors: [memory_limiter, batch]
      exporters: [prometheus]
