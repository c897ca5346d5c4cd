-- A number for each instrument. Rows that carry numbers in place of texts are put in order several times as fast.
select instrument_id, (row_number() over ())::integer as instrument_number, default_interval_days from core.instruments
