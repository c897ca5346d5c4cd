# `metrospan serve` copies this to store/dagster/ each time it starts.
telemetry:
  enabled: false

# Otherwise a form for Dagster's newsletter covers the UI on a first visit.
nux:
  enabled: false

# A workspace has one writer.
concurrency:
  runs:
    max_concurrent_runs: 1

# Below this, the service's output has a line for each of Dagster's events.
python_logs:
  python_log_level: INFO

# The sensor looks twice a minute, for years.
retention:
  sensor:
    purge_after_days:
      skipped: 2
      failure: 30
