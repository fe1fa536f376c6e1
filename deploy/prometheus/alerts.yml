groups:
  - name: privity
    rules:
      - alert: PrivityNodeDown
        expr: up{job="privity"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer. The end of its log says why."

      - alert: PrivityNodeNotReady
        expr: privity_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} lacks its database, log or sequencer: run privity doctor."

      - alert: PrivityCommitmentMismatch
        expr: privity_commitment_mismatch == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} and {{ $labels.counterparty }} differ on their contracts."

      - alert: PrivityCommitmentOverdue
        expr: time() - privity_commitment_agreed_seconds > 900
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.counterparty }} has not agreed lately, which may hold up pruning."

      - alert: PrivityAlarm
        expr: delta(privity_alarms[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has recorded a fault: list its alarms."

      - alert: PrivityMemberLags
        expr: min by (member) (privity_member_lag_seconds) > 20
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.member }} is behind, so the requests that it must confirm time out."

      - alert: PrivityRequestsTimeOut
        expr: increase(privity_verdicts_total{outcome="timed_out"}[5m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Requests keep timing out: run privity status as the operator."

      - alert: PrivityCommandsSlow
        expr: >-
          histogram_quantile(0.99, rate(privity_command_seconds_bucket{phase="all"}[5m])) > 5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One command in a hundred takes over 5 s on {{ $labels.instance }}."

      - alert: PrivityCommandsRejected
        expr: >-
          sum by (instance) (rate(privity_commands_rejected_total[5m]))
          > sum by (instance) (rate(privity_commands_committed_total[5m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Most commands fail on {{ $labels.instance }}: look at the codes."
