-- A sheet is a log, readings, or a log whose rows are readings too. Registers and corrections bear on every region.
with counted as (
    select file_id, sheet, count(*) as n_rows from core.verifications where in_region(region) and is_member(instrument_id)
    group by file_id, sheet
    union all
    select file_id, sheet, count(*) as n_rows from core.readings where in_region(region) and is_member(instrument_id)
    group by file_id, sheet
    union all
    select file_id, sheet, count(*) as n_rows from core.register group by file_id, sheet
    union all
    select file_id, null, count(distinct "row") as n_rows from raw.corrections group by file_id
)

select files.file, files.sha256, sum(sheets.n_rows)::bigint as n_rows
from (select file_id, max(n_rows) as n_rows from counted group by file_id, sheet) as sheets
inner join raw.files as files using (file_id)
group by file_id, files.file, files.sha256
order by file_id
