-- The days on which an instrument may have several rows in the log. Every other row is a visit by itself.
select day_key(instrument_id, verified_on) as key
from staging.parsed_rows
where is_log and rule is null
group by key
having count(*) > 1
