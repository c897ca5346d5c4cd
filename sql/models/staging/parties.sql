-- A number for each technician, laboratory and owner that occur together, for the sake of putting visits in order.
select *, (row_number() over ())::integer as party_number
from (
    select technician, laboratory, owner from staging.parsed_rows
    union
    select technician, laboratory, owner from staging.merged_days
)
