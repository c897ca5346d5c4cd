-- Each unknown state, as the failed span that it may have been. Release 0.1.0 gave their groups only by instrument.
select
    region,
    coalesce(states.instrument_class, instruments.instrument_class) as instrument_class,
    coalesce(states.similar_group, instruments.similar_group) as similar_group,
    coalesce(states.model_group, instruments.model_group) as model_group,
    cause,
    age_end_days - age_start_days as days,
    age_start_days,
    age_end_days,
    false as in_tolerance,
    true as is_renewed,
    false as is_age_recorded
from core.unknown_states as states
left join core.instruments as instruments using (instrument_id)
order by all
