-- The rows of the selected instruments that have not been parsed again yet.
select row_id
from core.verifications
semi join staging.selected_instruments using (instrument_id)
anti join staging.parsed_rows using (row_id)
