-- Only a report on all groups compares them, and only for its own instruments.
select * from compared_attributes anti join aliases using (instrument_id) where is_of_all_groups() order by instrument_id, name
