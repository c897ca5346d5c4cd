with used as (
    select file_id, row_id from core.verifications where instrument_id = $instrument_id
    union
    select file_id, row_id from core.readings where instrument_id = $instrument_id
)

select files.file, files.sha256, count(*) as n_rows
from used
inner join raw.files as files using (file_id)
group by file_id, files.file, files.sha256
order by file_id
