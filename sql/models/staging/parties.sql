-- A number for each technician, laboratory and owner that occur together, so that visits sort faster.
select *, (row_number() over ())::integer as party_number
from (
    select technician, laboratory, owner from staging.parsed_rows
    union
    select technician, laboratory, owner from staging.merged_days
)
