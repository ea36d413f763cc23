# Run with --enable-feature=exemplar-storage, so that a latency leads to a trace.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # Each process that has <Telemetry><Prometheus>.
  - job_name: gyre
    static_configs:
      - targets: ["127.0.0.1:9464"]

  # Or each host's Collector, whose labels say which process a series is from.
  # - job_name: gyre-collector
  #   honor_labels: true
  #   static_configs:
  #     - targets: ["127.0.0.1:8889"]
