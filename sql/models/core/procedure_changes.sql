with stated as (
    select instrument_id, region, verified_on, rule, result, "procedure", procedure_key("procedure") as key
    from core.visits
    -- A new or repaired instrument may have a procedure of its own.
    where "procedure" is not null and rule in ('first_record', 'span', 'history_break', 'before_change')
),

grouped as (
    select
        stated.* exclude (region),
        unnest([stated.region, null]) as region,
        case when model_group is not null then 'model' when similar_group is not null then 'similar_group' else 'class' end
            as level,
        coalesce(model_group, similar_group, instrument_class) as group_name
    from stated
    inner join core.instruments using (instrument_id)
    where (select min(key) < max(key) from stated)
),

changes as (
    select region, level, group_name, old_key, key, count(distinct instrument_id) as n_instruments, min(verified_on) as first_on
    from (select *, lag(key) over (partition by instrument_id, region order by verified_on) as old_key from grouped)
    where old_key <> key
    group by all
),

results as (
    select
        region,
        level,
        group_name,
        key,
        min("procedure") as "procedure",
        count(*) filter (rule in ('span', 'before_change')) as n_spans,
        count(*) filter (rule in ('span', 'before_change') and result = 'fail') as n_failures
    from grouped
    group by all
),

compared as (
    select
        changes.* exclude (old_key, key),
        earlier."procedure" as old_procedure,
        later."procedure" as new_procedure,
        earlier.n_spans as n_spans_before,
        earlier.n_failures as n_failures_before,
        later.n_spans as n_spans_after,
        later.n_failures as n_failures_after
    from changes
    inner join results as earlier
        on earlier.region is not distinct from changes.region and earlier.level = changes.level
        and earlier.group_name = changes.group_name and earlier.key = changes.old_key
    inner join results as later
        on later.region is not distinct from changes.region and later.level = changes.level
        and later.group_name = changes.group_name and later.key = changes.key
)

select
    *,
    fisher_p_value(n_failures_before, n_spans_before, n_failures_after, n_spans_after) as p_value,
    p_value < 0.01 as is_rate_changed
from compared
order by region nulls first, level, group_name, first_on, old_procedure, new_procedure
