-- The finest groups in which most ages rest on the assumption that a passing instrument was not adjusted.
select coalesce(model_group, similar_group, instrument_class) as group_name, count(*) filter (not is_age_recorded) as n_assumed_ages
from core.spans
inner join core.instruments using (instrument_id)
where in_region(region) and is_member(instrument_id)
group by all
having 2 * n_assumed_ages > count(*)
order by group_name
