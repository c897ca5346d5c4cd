-- Where an instrument's interval is not stated: the median time between visits in its finest group.
with grouped as (
    select
        instrument_id,
        default_interval_days,
        {'class': instrument_class, 'similar_group': similar_group, 'model': model_group} as finest_group
    from core.instruments
),

unstated as (
    select distinct instrument_id, region, finest_group
    from all_sequenced_visits
    inner join grouped using (instrument_id)
    where assigned_days is null and assigned_before_days is null and default_interval_days is null
),

gaps as (
    select finest_group, region, gap_days
    from all_sequenced_visits
    inner join (from grouped semi join unstated using (finest_group)) using (instrument_id)
    where rule is null
),

regional as (
    select finest_group, region, round(median(gap_days))::integer as median_days from gaps group by finest_group, region
),

overall as (
    select finest_group, round(median(gap_days))::integer as overall_median_days from gaps group by finest_group
)

select instrument_id, region, median_days, overall_median_days
from unstated
left join regional using (finest_group, region)
left join overall using (finest_group)
