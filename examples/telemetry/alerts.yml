groups:
  - name: gyre
    rules:
      - alert: GyreMatchRefused
        # The series begins with the first refusal, which increase() would not see.
        expr: |
          increase(messaging_dds_matches_refused_total[10m]) > 0
          or messaging_dds_matches_refused_total unless messaging_dds_matches_refused_total offset 10m
        labels: { severity: warning }
        annotations:
          summary: "A writer and a reader of {{ $labels.messaging_destination_name }} disagree on {{ $labels.messaging_dds_match_field }}"
          trace: discovery.match

      - alert: GyreReaderWithoutWriter
        expr: messaging_dds_matches{messaging_dds_role="reader"} == 0 and messaging_dds_endpoints > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Nobody writes {{ $labels.messaging_destination_name }}"

      - alert: GyrePeerLost
        expr: increase(messaging_dds_peers_lost_total{messaging_dds_peer_loss_cause!="left"}[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A peer is gone without a goodbye: {{ $labels.messaging_dds_peer_loss_cause }}"
          trace: discovery.lost

      - alert: GyreLosingSamples
        expr: |
          rate(messaging_dds_lost_samples_total[5m])
          > ignoring (messaging_dds_direction) 0.01 * rate(messaging_dds_samples_total{messaging_dds_direction="received"}[5m])
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Over 1 % of {{ $labels.messaging_destination_name }} never arrives"
          trace: rtps.lost

      - alert: GyreResendingOften
        expr: |
          rate(messaging_dds_resent_samples_total[5m])
          > ignoring (messaging_dds_direction) 0.05 * rate(messaging_dds_samples_total{messaging_dds_direction="sent"}[5m])
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Over 5 % of {{ $labels.messaging_destination_name }} is sent again"
          trace: rtps.retransmit

      - alert: GyreWriterThrottled
        # A wait counts only once it ends, so the watermark finds a writer that is stuck.
        expr: |
          rate(messaging_dds_throttled_time_seconds_total[5m]) > 0.1
          or messaging_dds_history_unacknowledged_bytes > messaging_dds_history_watermark_high_bytes
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A reader holds back the writers of {{ $labels.messaging_destination_name }}"
          trace: rtps.throttle

      - alert: GyreDeliverySlow
        expr: histogram_quantile(0.99, rate(messaging_dds_delivery_duration_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Over 1 % of {{ $labels.messaging_destination_name }} takes more than 100 ms, or the clocks disagree"

      - alert: GyrePluginDown
        expr: messaging_dds_plugin_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The plugin {{ $labels.messaging_dds_plugin }} is down"
          trace: plugin.restart

      - alert: GyreExportFailing
        expr: rate(messaging_dds_telemetry_export_failures_total[5m]) > 0
        for: 10m
        labels: { severity: info }
        annotations:
          summary: Telemetry does not reach its collector or file
