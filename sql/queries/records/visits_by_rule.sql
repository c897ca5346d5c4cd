select status, rule, count(*) as n_rows
from core.measured_visits
inner join core.rules using (rule, status)
where in_region(region) and is_member(instrument_id)
group by status, rule, position
order by position
