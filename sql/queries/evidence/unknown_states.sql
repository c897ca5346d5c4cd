select states.* replace (coalesce(alias, instrument_id) as instrument_id)
from core.unknown_states as states
left join aliases using (instrument_id)
order by all
