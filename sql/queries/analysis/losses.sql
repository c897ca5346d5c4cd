-- By cell, the visits that are used and those that a rule has taken out of the spans.
with counted as (
    select
        region,
        instrument_class,
        similar_group,
        model_group,
        count(*) as n_visits,
        count(*) filter (rule = 'history_break' and result = 'pass') as n_lost_passes,
        count(*) filter (rule = 'history_break' and result = 'fail') as n_lost_failures,
        count(*) filter (rule = 'before_change' and limit_change = 'tighter') as n_earlier_passes,
        count(*) filter (rule = 'span' and limit_change = 'tighter') as n_earlier_failures
    from core.visits
    inner join core.instruments using (instrument_id)
    group by all

    union all by name

    select
        * exclude (rule, result, n_rows),
        n_rows as n_rejected,
        -- A result that could not be read may have been a pass.
        case when coalesce(result, 'pass') = 'pass' then n_rows end as n_lost_passes,
        case when result = 'fail' then n_rows end as n_lost_failures
    from core.rejections
)

select region, instrument_class, similar_group, model_group, coalesce(sum(columns('^n_.*')), 0)::bigint as "\0"
from counted
group by all
order by all
