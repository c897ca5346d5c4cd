select
    visits.verified_on,
    visits.region,
    visits.result,
    visits.is_adjusted,
    visits.is_interval_stated,
    given.certificate,
    given.file,
    given."row"
from core.visits as visits
inner join (
    select row_id, certificate, file, "row" from core.verifications where instrument_id = $instrument_id
    union all
    select row_id, null, file, "row" from core.readings where instrument_id = $instrument_id
) as given using (row_id)
where visits.instrument_id = $instrument_id
qualify row_number() over (partition by row_id order by certificate nulls last) = 1
order by visits.verified_on
