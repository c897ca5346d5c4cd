select status, rule, count(*) as n_rows
from core.readings
inner join core.rules using (rule, status)
where instrument_id = $instrument_id
group by status, rule, position
order by position
