select status, rule, explanation, n_rows
from (
    select rule_position as position, count(*) as n_rows
    from core.reading_values
    where $region is null or visit_id in (select visit_id from core.reading_visits where region = $region)
    group by rule_position
)
inner join core.rules using (position)
order by position
