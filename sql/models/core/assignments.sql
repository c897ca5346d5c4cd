with latest as (
    select
        instrument_id,
        region,
        max(verified_on) as last_verified_on,
        arg_max(result, verified_on) as last_result,
        arg_max(case when is_renewed then 0 else age_end_days end, verified_on) as age_days,
        arg_max(assigned_days, verified_on) as assigned_days
    from selected_visits
    group by instrument_id, region
),

-- Intervals within 5% of each other are the same one.
tried as (
    select
        instrument_id,
        region,
        arg_max(spans.assigned_days, ended_on) filter (spans.assigned_days * 1.05 < latest.assigned_days)
            as tried_shorter_days,
        arg_max(spans.assigned_days, ended_on) filter (spans.assigned_days > latest.assigned_days * 1.05)
            as tried_longer_days
    from selected_spans as spans
    inner join latest using (instrument_id, region)
    where spans.assigned_days <> latest.assigned_days
    group by instrument_id, region
)

select
    *,
    last_verified_on = max(last_verified_on) over (partition by instrument_id) as is_latest_region
from latest
left join tried using (instrument_id, region)
order by instrument_id, region
