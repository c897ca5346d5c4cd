select sets.* replace (coalesce(alias, instrument_id) as instrument_id)
from core.reading_sets as sets
left join aliases using (instrument_id)
order by alias nulls first, sets.instrument_id, point, verified_on, stage
