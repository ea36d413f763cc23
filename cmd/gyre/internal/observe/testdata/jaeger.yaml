# Jaeger in one process, with traces in memory. Like any Jaeger, it takes no metrics.
receivers:
  otlp:
    protocols:
      grpc: { endpoint: "0.0.0.0:4317" }
      http: { endpoint: "0.0.0.0:4318" }

exporters:
  jaeger_storage_exporter: { trace_storage: memory }

extensions:
  jaeger_storage:
    backends:
      memory:
        memory: { max_traces: 10000 }
  jaeger_query:
    storage: { traces: memory }

service:
  extensions: [jaeger_storage, jaeger_query]
  pipelines:
    traces:
      receivers: [otlp]
      exporters: [jaeger_storage_exporter]
  telemetry:
    metrics: { level: none }
