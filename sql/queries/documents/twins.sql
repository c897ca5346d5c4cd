-- Names that some file systems cannot tell apart from this instrument's.
select serial_group
from core.instruments
where lower(serial_group) = (select lower(serial_group) from core.instruments where instrument_id = $instrument_id)
