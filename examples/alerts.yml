# Prometheus alerting rules. Every replica reports the same problems, so each rule takes their `max`.
# A rule gives way, by `unless`, to one that names its cause. A pause stills most of them.
# Set the times and severities to suit your plant.
groups:
  - name: perdure
    rules:
      - alert: PerdureHarm
        expr: max by (problem) (perdure_alarm{code="harm"}) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.problem }}: the solution is past worst_allowed or a limit"
      - alert: PerdureSilent
        expr: max by (problem) (perdure_alarm{code="silent"}) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.problem }} has had no result or reading for its silent_after_seconds"
      - alert: PerdureFault
        expr: >-
          max by (problem, code) (perdure_alarm{code!~"harm|silent|failing"}) == 1
          unless on (problem) perdure_paused == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.problem }} has the alarm {{ $labels.code }}; the dashboard says more"
      - alert: PerdureEvaluationsFailing
        expr: >-
          max by (problem) (perdure_alarm{code="failing"}) == 1
          unless on (problem) perdure_alarm{code=~"trips|missing"} == 1
          unless on (problem) perdure_paused == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.problem }}: at least half of the recent evaluations failed"
      - alert: PerdureSolutionUnmeasured
        expr: >-
          time() - max by (problem) (perdure_solution_measured_timestamp_seconds) > 3600
          unless on (problem) perdure_alarm{code=~"silent|missing|failing"} == 1
          unless on (problem) perdure_paused == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.problem }}: the deployed solution was last measured over an hour ago"
      - alert: PerdureDegraded
        expr: >-
          max by (problem) (perdure_status{status="degraded"}) == 1
          unless on (problem) perdure_alarm{code="harm"} == 1
          unless on (problem) perdure_paused == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.problem }} runs on a solution that is not acceptable"
      - alert: PerdureProposalWaiting
        expr: max by (problem) (perdure_proposal_open) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.problem }} has a proposal that nobody has answered"
      - alert: PerdureDown
        expr: absent(perdure_status)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica reports any problem
