select
    instrument_id,
    coalesce(visits.region, measured.region) as region,
    verified_on,
    measured.result,
    rules.status,
    rules.rule,
    measured.row_id
from staging.measured_visits as measured
left join core.visits as visits using (instrument_id, verified_on)
inner join core.rules as rules on rules.rule = coalesce(visits.rule, 'no_result')
where not measured.is_logged
order by measured.row_id
