-- One row per region, and one with a NULL region for all together.
select
    region,
    count(distinct instrument_id) as n_instruments,
    min(verified_on) as first_on,
    max(verified_on) as last_on,
    count(*) filter (rule = 'span') as n_spans,
    count(*) filter (rule = 'span' and result = 'fail') as n_failures,
    count(*) filter (rule = 'span' and not is_age_recorded) as n_assumed_ages,
    count(*) filter (rule = 'unknown_repair') as n_unknown_repairs,
    count(*) filter (rule <> 'span' and result = 'fail') as n_other_failures
from core.visits
where $region is null or region = $region
group by rollup (region)
order by region nulls first
