select status, rule, explanation, n_rows
from (
    select rule_position as position, count(*) as n_rows
    from core.reading_values
    where (scope_region() is null and is_of_all_groups())
        or visit_id in (select visit_id from core.reading_visits where in_region(region) and is_member(instrument_id))
    group by rule_position
)
inner join core.rules using (position)
order by position
