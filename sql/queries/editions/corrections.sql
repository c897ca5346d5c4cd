-- The corrections that were made on the $sources. Only those made on the file itself have a place in it yet.
select
    file_id,
    "row",
    source_file_id,
    case when source_file_id = $file_id then sheet_number end as sheet_number,
    case when source_file_id = $file_id then corrected_row end as corrected_row,
    row_text,
    field,
    old_text,
    text,
    null::varchar as shown,
    false as is_new
-- Format 2 carried no corrections, and named no source.
from (select * replace (coalesce(source_file_id, corrected_file_id) as source_file_id) from raw.corrections)
where corrected_file_id = source_file_id and list_contains($sources, source_file_id)
    and (source_file_id = $file_id or row_text is not null)
order by file_id, "row", field
