-- The changes that the last run for an earlier date advised, in each region. Runs that were made after this one first
-- was do not count, so that a run can be repeated.
with earlier as (
    select run_id, as_of, recorded_at
    from history.runs
    where as_of < $as_of and method_version = $method_version
        and recorded_at < coalesce((select min(recorded_at) from history.runs where run_id = $run_id), 'infinity')
),

latest as (
    select region, arg_max(run_id, (as_of, recorded_at)) as run_id
    from (select distinct region, run_id from history.recommendations)
    inner join earlier using (run_id)
    group by region
)

select advice.region, level, group_name, reliability_target, current_days as then_days, pass_fail_days as advised_days
from history.recommendations as advice
semi join latest on latest.run_id = advice.run_id and latest.region is not distinct from advice.region
where pass_fail_days <> current_days and computed_reason_code <> 'starting_interval'
order by all
