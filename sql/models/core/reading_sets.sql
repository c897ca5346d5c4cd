with sets as (
    select
        set_id,
        list_sort(list(error)) as errors,
        (min("limit") + max("limit")) / 2 as "limit",
        (min(lower_limit) + max(lower_limit)) / 2 as lower_limit,
        (min(upper_limit) + max(upper_limit)) / 2 as upper_limit,
        bool_or(is_beyond(error, readings."limit", readings.lower_limit, readings.upper_limit)) as is_any_out,
        max(uncertainty) as uncertainty,
        arg_max(coverage_factor, (uncertainty, coverage_factor)) filter (uncertainty is not null) as coverage_factor,
        min(case when "limit" is null then rule_position end) as limit_position
    from core.reading_values as readings
    where set_id is not null
    group by set_id
)

select
    sets.set_id,
    visits.instrument_id,
    visits.region,
    visits.verified_on,
    setups.point,
    setups.stage,
    setups.unit,
    sets.errors,
    sets."limit",
    case when sets."limit" is null then rules.rule end as limit_rule,
    not case
        when setups.is_judged_by_mean then is_beyond(list_avg(sets.errors), sets."limit", sets.lower_limit, sets.upper_limit)
        else sets.is_any_out
    end as in_tolerance,
    setups.z_upper,
    setups.z_lower,
    setups.k,
    sets.lower_limit,
    sets.upper_limit,
    sets.uncertainty,
    sets.coverage_factor
from sets
inner join staging.reading_batches as batches on batches.batch_id = sets.set_id
inner join staging.reading_visits as visits on visits.row_id = batches.visit_id
inner join staging.scaled_setups as setups
    on setups.instrument_id = visits.instrument_id and setups.setup_id = batches.setup_id
left join core.rules as rules on rules.position = sets.limit_position
