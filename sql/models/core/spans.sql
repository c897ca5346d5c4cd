select
    visits.instrument_id,
    instruments.serial,
    visits.region,
    visits.previous_on as started_on,
    visits.verified_on as ended_on,
    visits.verified_on - visits.previous_on as days,
    visits.age_start_days,
    visits.age_end_days,
    visits.result = 'pass' as in_tolerance,
    visits.is_renewed,
    visits.is_age_recorded,
    coalesce(visits.previous_assigned_days, visits.assigned_days) as assigned_days,
    visits.technician,
    visits.laboratory,
    visits.owner,
    visits.row_id
from selected_visits as visits
inner join core.instruments as instruments using (instrument_id)
where visits.rule = 'span'
