-- A run, by default the latest. It is current if the `core` tables are those that it analysed.
with latest as (
    select * from history.runs semi join meta.latest_run using (run_id)
)

select
    runs.run_id,
    runs.as_of,
    coalesce(runs.method_version, 1) as method_version,
    coalesce(runs.regions, []) as regions,
    runs.settings,
    (runs.as_of, runs.input_sha256, runs.settings) = (latest.as_of, latest.input_sha256, latest.settings) as is_current
-- A database published before format 3 lacks the column, and was made by the first method.
from (from history.runs union all by name select null::integer as method_version where false) as runs, latest
where runs.run_id = coalesce($run_id, latest.run_id)
