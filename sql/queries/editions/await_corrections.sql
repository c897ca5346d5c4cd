-- Mark the files among the $heirs that may have a corrected row, so that they are read again.
update raw.files
set method_version = null
where list_contains($heirs, file_id) and file_id in (
    select file_id
    from (
        select file_id, asset_id, serial, date from raw.log_rows
        union all
        select file_id, asset_id, serial, date from raw.reading_visits
        union all
        select file_id, asset_id, serial, null from raw.register_rows
    )
    where list_contains($heirs, file_id)
        and concat(case when regexp_matches(serial, '[0-9]') is not true then asset_id end, serial, $separator, date)
            in (select unnest($starts))

    union

    -- There the row may have other texts by now.
    select corrected_file_id from raw.corrections
)
