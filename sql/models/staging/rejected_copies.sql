-- Rejected rows that an earlier file has word for word. Two equal rows in one file may be two instruments.
with texts as not materialized (
    select
        (sheet_id << 28) + "row" as row_id,
        file_id,
        hash(
            default_region, asset_id, serial, manufacturer, model, instrument_class, region, date, kind, result,
            certificate, has_extra_cells
        ) as content
    from raw.log_rows
    inner join (select file_id, default_region from raw.files) using (file_id)
),

rejected as (
    select row_id
    from staging.parsed_rows
    where is_log and rule in (select rule from core.rules where status = 'rejected')
        and file_id > (select min(file_id) from raw.files)
),

alike as (
    select *, row_number() over (partition by content, file_id order by row_id) as occurrence
    from texts
    where content in (select content from texts semi join rejected using (row_id))
)

select row_id
from (from alike qualify file_id > min(file_id) over (partition by content, occurrence))
semi join rejected using (row_id)
