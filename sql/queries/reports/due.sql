-- Instruments in service that are due, by the assigned interval or by the recommended one.
select due.* exclude (as_of), coalesce(instruments.asset_id, due.serial) as label
from results.due as due
inner join core.instruments as instruments using (instrument_id)
where due.is_in_service and least(due.due_on, due.assigned_due_on) <= due.as_of
    and in_region(due.region) and is_member(instrument_id)
order by due.risk_now desc nulls last, due.due_on, due.instrument_id
