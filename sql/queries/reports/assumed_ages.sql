-- The finest groups in which most ages rest on the assumption that a passing instrument was not adjusted.
select level, group_name, count(*) filter (not is_age_recorded) as n_assumed_ages
from core.spans
inner join finest using (instrument_id)
where in_region(region) and is_member(instrument_id)
group by all
having 2 * n_assumed_ages > count(*)
order by level, group_name
