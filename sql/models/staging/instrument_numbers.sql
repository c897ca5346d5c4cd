-- A number for each instrument. Rows sort several times as fast by numbers as by texts.
select instrument_id, (row_number() over ())::integer as instrument_number, default_interval_days from core.instruments
