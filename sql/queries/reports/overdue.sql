select
    due.region,
    instrument_class,
    count(*) filter (is_in_service) as n_in_service,
    count(*) filter (is_in_service and is_overdue) as n_overdue,
    count(*) filter (is_in_service and as_of - assigned_due_on > 90) as n_long_overdue,
    count(*) filter (is_in_service and due_on < as_of) as n_overdue_recommended,
    count(*) filter (not is_in_service) as n_retired
from results.due as due
inner join core.instruments using (instrument_id)
where in_region(due.region) and is_member(instrument_id)
group by all
order by all
