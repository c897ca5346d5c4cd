-- Some sets at each finest group's worst point, for the charts.
with worst as (
    select distinct level, group_name, point, unit
    from results.drift_trends
    where is_own_result(region, level, group_name) and level <> 'serial' and is_worst_point
)

select worst.*, margins.age_days, (margins.bias - margins.centre) / margins."limit" as share_of_limit
from results.margins as margins
inner join finest using (instrument_id)
inner join worst
    on worst.level = finest.level and worst.group_name = finest.group_name
    and worst.point is not distinct from margins.point
    and worst.unit is not distinct from margins.unit
where margins."limit" is not null and in_region(margins.region) and is_member(instrument_id)
qualify row_number() over (
    partition by worst.level, worst.group_name, worst.point, worst.unit
    order by md5(instrument_id), margins.verified_on, margins.stage
) <= 300
order by all
