# Prometheus alerting rules. Every replica reports the same problems, so each rule takes their `max`.
# Set the times to suit your plant.
groups:
  - name: perdure
    rules:
      - alert: PerdureSilent
        expr: max by (problem) (perdure_silent) == 1
        annotations:
          summary: "{{ $labels.problem }} has had no result or reading for its silent_after_seconds"
      - alert: PerdureSolutionUnmeasured
        expr: >-
          time() - max by (problem) (perdure_solution_measured_timestamp_seconds) > 3600
          unless max by (problem) (perdure_paused) == 1
        annotations:
          summary: "{{ $labels.problem }}: the deployed solution was last measured over an hour ago"
      - alert: PerdureEvaluationsFailing
        expr: >-
          max by (problem) (perdure_failure_share) >= 0.5
          unless max by (problem) (perdure_paused) == 1
        for: 5m
        annotations:
          summary: "{{ $labels.problem }}: at least half of the last 30 evaluations failed"
      - alert: PerdureDegraded
        expr: >-
          max by (problem) (perdure_status{status="degraded"}) == 1
          unless max by (problem) (perdure_paused) == 1
        annotations:
          summary: "{{ $labels.problem }} runs on a solution that is not acceptable"
      - alert: PerdureProposalWaiting
        expr: max by (problem) (perdure_proposal_open) == 1
        for: 10m
        annotations:
          summary: "{{ $labels.problem }} has a proposal that nobody has answered"
      - alert: PerdureDown
        expr: absent(perdure_status)
        for: 2m
        annotations:
          summary: No replica reports any problem
