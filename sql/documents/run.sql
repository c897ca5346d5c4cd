-- A run, by default the latest. It is current if the `core` tables are those that it analysed.
with latest as (
    select * from history.runs semi join meta.latest_run using (run_id)
)

select
    runs.run_id,
    runs.as_of,
    runs.version,
    coalesce(runs.regions, []) as regions,
    runs.settings,
    (runs.as_of, runs.input_sha256, runs.settings) = (latest.as_of, latest.input_sha256, latest.settings) as is_current
from history.runs as runs, latest
where runs.run_id = coalesce($run_id, latest.run_id)
