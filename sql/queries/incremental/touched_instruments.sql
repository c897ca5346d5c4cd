-- The instruments to select first: those that the fresh sheets name, those that readings are or were matched to,
-- and those with a row between the old as-of date and the new one.
select instrument_id from staging.parsed_rows where instrument_id is not null
union
select instrument_id from core.reading_visits where instrument_id is not null
union
select instrument_id
from core.verifications
where instrument_id is not null and serial in (select serial from staging.parsed_rows where not is_log)
union
select instrument_id
from core.verifications
where instrument_id is not null
    and verified_on > least($as_of, $cleaned_as_of) and verified_on <= greatest($as_of, $cleaned_as_of)
