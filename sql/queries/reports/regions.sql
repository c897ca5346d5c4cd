-- Every region, whichever the report is about. Expected failures allow for the region's mix of groups.
with counted as (
    select
        region,
        (level, group_name) as finest_group,
        count(distinct instrument_id) as n_instruments,
        count(*) as n_verifications,
        count(*) filter (result = 'pass') as n_passed,
        count(is_adjusted) as n_adjustment_stated,
        count(*) filter (is_adjusted) as n_adjusted,
        count(*) filter (rule = 'span') as n_spans,
        count(*) filter (rule = 'span' and result = 'fail') as n_failures,
        count(*) filter (rule = 'unknown_repair') as n_unknown_repairs
    from core.visits
    inner join finest using (instrument_id)
    where is_member(instrument_id)
    group by all
),

expected as (
    select *, n_spans * sum(n_failures) over peers / nullif(sum(n_spans) over peers, 0) as expected_failures
    from counted
    window peers as (partition by finest_group)
)

select region, sum(columns('^n_'))::bigint, sum(expected_failures order by finest_group) as expected_failures
from expected
group by region
order by region
