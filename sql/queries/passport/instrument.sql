select
    instruments.*,
    (select arg_max(region, verified_on) from core.reading_sets where instrument_id = $instrument_id) as region,
    due.recommended_days,
    due.due_on
from core.instruments as instruments
left join results.due as due using (instrument_id)
where instrument_id = $instrument_id
