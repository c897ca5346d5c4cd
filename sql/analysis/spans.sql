select region, instrument_class, similar_group, model_group, serial_group,
    days, age_start_days, age_end_days, in_tolerance, is_renewed, is_age_recorded
from core.spans
inner join core.instruments using (instrument_id)
where list_contains($regions, region)
order by instrument_id, ended_on
