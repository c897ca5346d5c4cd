select
    region, instrument_class, similar_group, model_group, serial_group, instrument_id, serial,
    last_verified_on, last_result, age_days, assigned_days, tried_shorter_days, tried_longer_days, is_latest_region,
    default_interval_days, max_days, reliability_target, starting_method, starting_days, starting_target, starting_basis,
    verification_cost, out_of_tolerance_cost_per_day
from core.assignments
inner join core.instruments using (instrument_id)
order by instrument_id, region
