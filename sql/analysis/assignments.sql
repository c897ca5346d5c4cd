select region, instrument_class, similar_group, model_group, serial_group,
    last_verified_on, assigned_days, is_latest_region, max_days
from core.assignments
inner join core.instruments using (instrument_id)
where list_contains($regions, region)
