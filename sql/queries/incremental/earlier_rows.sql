-- The rows of the instruments in scope that have not been parsed again yet.
select row_id
from core.verifications
semi join staging.scope using (instrument_id)
anti join staging.parsed_rows using (row_id)
