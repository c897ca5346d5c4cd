-- On the first run under a new method, the finest groups whose decision or interval differs from the run before.
with runs as (
    select *, row_number() over (order by coalesce(renewed_at, recorded_at) desc) as place from history.runs
),

earlier as (
    select * from runs where place = 2 and method_version < (select method_version from runs where place = 1)
),

changed as (
    select
        now.region,
        now.group_name,
        was.decision as decision_then,
        was.recommended_days as days_then,
        now.decision,
        now.recommended_days,
        now.reason
    from results.recommendations as now
    inner join history.recommendations as was
        on was.region is not distinct from now.region and was.level = now.level and was.group_name = now.group_name
    where was.run_id in (select run_id from earlier) and not now.is_pooled
        and (now.decision <> was.decision or now.recommended_days is distinct from was.recommended_days)
)

-- Without a change there is one row, which has only the earlier run.
select earlier.run_id, earlier.method_version, earlier.as_of, earlier.input_sha256, earlier.settings, changed.*
from earlier
left join changed on true
order by decision_then <> 'lengthen', region nulls first, group_name
