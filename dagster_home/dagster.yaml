# `metrospan serve` copies this to store/dagster/ each time it starts.
telemetry:
  enabled: false

# A workspace has one writer.
concurrency:
  runs:
    max_concurrent_runs: 1

# A run that was killed is started again. One that failed on its data would only fail again.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

# The sensor looks twice a minute, for years.
retention:
  sensor:
    purge_after_days:
      skipped: 2
      failure: 30
