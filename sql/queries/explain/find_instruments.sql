select
    instruments.*,
    due.* exclude (instrument_id, serial),
    instrument_id in (select instrument_id from results.margins) as has_margins
from core.instruments as instruments
left join results.due as due using (instrument_id)
where list_contains([lower(instruments.serial), lower(asset_id), lower(instrument_id), lower(serial_group)], lower($name))
order by instrument_id
