-- The days on which an instrument may have several rows in the log. All other rows are visits by themselves.
select day_key(instrument_id, verified_on) as key
from staging.parsed_rows
where is_log and rule is null
group by key
having count(*) > 1
