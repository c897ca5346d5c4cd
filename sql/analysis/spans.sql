select
    region, instrument_class, similar_group, model_group, serial_group, reliability_target,
    ended_on, days, assigned_days, age_start_days, age_end_days, in_tolerance, is_renewed, is_age_recorded,
    technician, laboratory, owner
from core.spans
inner join core.instruments using (instrument_id)
order by instrument_id, ended_on
