# promtool test rules alerts_test.yml
rule_files: [alerts.yml]

tests:
  - name: the first refusal counts, and is forgotten
    interval: 1m
    input_series:
      - series: messaging_dds_matches_refused_total{messaging_destination_name="scan", messaging_dds_match_field="Reliability"}
        values: _ _ 1x30
    alert_rule_test:
      - alertname: GyreMatchRefused
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, messaging_destination_name: scan, messaging_dds_match_field: Reliability }
            exp_annotations: { summary: A writer and a reader of scan disagree on Reliability, trace: discovery.match }
      - { alertname: GyreMatchRefused, eval_time: 20m, exp_alerts: [] }

  - name: only a reader misses its counterpart
    interval: 1m
    input_series:
      - series: messaging_dds_matches{messaging_destination_name="scan", messaging_dds_role="reader"}
        values: 0x10
      - series: messaging_dds_endpoints{messaging_destination_name="scan", messaging_dds_role="reader"}
        values: 1x10
      - series: messaging_dds_matches{messaging_destination_name="scan", messaging_dds_role="writer"}
        values: 0x10
      - series: messaging_dds_endpoints{messaging_destination_name="scan", messaging_dds_role="writer"}
        values: 1x10
    alert_rule_test:
      - alertname: GyreReaderWithoutWriter
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, messaging_destination_name: scan, messaging_dds_role: reader }
            exp_annotations: { summary: Nobody writes scan }

  - name: a goodbye is no loss
    interval: 1m
    input_series:
      - series: messaging_dds_peers_lost_total{messaging_dds_peer_loss_cause="left"}
        values: 0 0 1 1
      - series: messaging_dds_peers_lost_total{messaging_dds_peer_loss_cause="expired"}
        values: 0 0 1 1
    alert_rule_test:
      - alertname: GyrePeerLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, messaging_dds_peer_loss_cause: expired }
            exp_annotations: { summary: "A peer is gone without a goodbye: expired", trace: discovery.lost }

  - name: losses and repairs are shares of the traffic
    interval: 1m
    input_series:
      - series: messaging_dds_samples_total{messaging_destination_name="scan", messaging_dds_direction="sent"}
        values: 0+100x20
      - series: messaging_dds_samples_total{messaging_destination_name="scan", messaging_dds_direction="received"}
        values: 0+100x20
      - series: messaging_dds_samples_total{messaging_destination_name="busy", messaging_dds_direction="sent"}
        values: 0+10000x20
      - series: messaging_dds_samples_total{messaging_destination_name="busy", messaging_dds_direction="received"}
        values: 0+10000x20
      - series: messaging_dds_lost_samples_total{messaging_destination_name="scan"}
        values: 0+10x20
      - series: messaging_dds_lost_samples_total{messaging_destination_name="busy"}
        values: 0+10x20
      - series: messaging_dds_resent_samples_total{messaging_destination_name="scan"}
        values: 0+10x20
      - series: messaging_dds_resent_samples_total{messaging_destination_name="busy"}
        values: 0+10x20
    alert_rule_test:
      - alertname: GyreLosingSamples
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, messaging_destination_name: scan }
            exp_annotations: { summary: Over 1 % of scan never arrives, trace: rtps.lost }
      - alertname: GyreResendingOften
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, messaging_destination_name: scan }
            exp_annotations: { summary: Over 5 % of scan is sent again, trace: rtps.retransmit }

  - name: a writer waits often, or for ever
    interval: 1m
    input_series:
      - series: messaging_dds_throttled_time_seconds_total{messaging_destination_name="slow"}
        values: 0+30x10
      - series: messaging_dds_throttled_time_seconds_total{messaging_destination_name="fine"}
        values: 0+1x10
      - series: messaging_dds_history_unacknowledged_bytes{messaging_destination_name="stuck"}
        values: 1100x10
      - series: messaging_dds_history_watermark_high_bytes{messaging_destination_name="stuck"}
        values: 1000x10
    alert_rule_test:
      - alertname: GyreWriterThrottled
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, messaging_destination_name: slow }
            exp_annotations: { summary: A reader holds back the writers of slow, trace: rtps.throttle }
          - exp_labels: { severity: warning, messaging_destination_name: stuck }
            exp_annotations: { summary: A reader holds back the writers of stuck, trace: rtps.throttle }

  - name: a tenth of the samples is late
    interval: 1m
    input_series:
      - series: messaging_dds_delivery_duration_seconds_bucket{messaging_destination_name="scan", le="0.1"}
        values: 0+90x20
      - series: messaging_dds_delivery_duration_seconds_bucket{messaging_destination_name="scan", le="0.2"}
        values: 0+100x20
      - series: messaging_dds_delivery_duration_seconds_bucket{messaging_destination_name="scan", le="+Inf"}
        values: 0+100x20
    alert_rule_test:
      - alertname: GyreDeliverySlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, messaging_destination_name: scan }
            exp_annotations: { summary: "Over 1 % of scan takes more than 100 ms, or the clocks disagree" }

  - name: a plugin that restarts at once is not down
    interval: 1m
    input_series:
      - series: messaging_dds_plugin_up{messaging_dds_plugin="quic"}
        values: 1 0 1 0 0
    alert_rule_test:
      - { alertname: GyrePluginDown, eval_time: 1m, exp_alerts: [] }
      - alertname: GyrePluginDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, messaging_dds_plugin: quic }
            exp_annotations: { summary: The plugin quic is down, trace: plugin.restart }

  - name: exports keep failing
    interval: 1m
    input_series:
      - series: messaging_dds_telemetry_export_failures_total
        values: 0+1x20
    alert_rule_test:
      - alertname: GyreExportFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: info }
            exp_annotations: { summary: Telemetry does not reach its collector or file }
