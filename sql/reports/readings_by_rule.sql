select status, rule, explanation, count(*) as n_rows
from core.readings
inner join core.rules using (rule, status)
where $region is null or region = $region
group by status, rule, explanation, position
order by position
