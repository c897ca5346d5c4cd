select sheet_id, "row" from raw.log_rows where file_id = $file_id
union all
select sheet_id, "row" from raw.reading_rows where file_id = $file_id
union all
select sheet_id, "row" from raw.register_rows where file_id = $file_id
