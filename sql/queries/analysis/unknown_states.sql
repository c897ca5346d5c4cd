-- Each unknown state, as the failed span that it may have been.
select region, instrument_class, similar_group, model_group, serial_group, cause,
    age_end_days - age_start_days as days, age_start_days, age_end_days,
    false as in_tolerance, true as is_renewed, false as is_age_recorded
from core.unknown_states
inner join core.instruments using (instrument_id)
order by instrument_id, age_start_days, age_end_days
