-- Instruments outside the report bear on its results through pools, and get a number in place of their id.
-- No real id has three bars.
create temp table aliases as
with shown as (
    select instrument_id from core.visits where in_region(region) and is_member(instrument_id)
    union
    select instrument_id from core.reading_sets where in_region(region) and is_member(instrument_id)
)

select instrument_id, '|||' || lpad((row_number() over (order by instrument_id))::varchar, 9, '0') as alias
from core.instruments
anti join shown using (instrument_id)
