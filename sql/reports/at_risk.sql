select due.*, coalesce(instruments.asset_id, due.serial) as label
from results.due as due
inner join core.instruments as instruments using (instrument_id)
where due.is_in_service and due.risk_now is not null and due.due_on <= due.as_of
    and ($region is null or due.region = $region)
order by due.risk_now desc, due.due_on, due.instrument_id
limit 10
