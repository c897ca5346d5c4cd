select status, rule, count(*) as n_rows
from core.verifications
inner join core.rules using (rule, status)
where $region is null or region = $region
group by status, rule, position
order by position
