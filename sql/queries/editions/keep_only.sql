-- Delete a file's rows that are not in `kept`, with all that only they needed.
delete from raw.log_rows where file_id = $file_id and (sheet_id << 28) + "row" not in (select (sheet_id << 28) + "row" from kept);

delete from raw.reading_rows where file_id = $file_id and (sheet_id << 28) + "row" not in (select (sheet_id << 28) + "row" from kept);

delete from raw.register_rows where file_id = $file_id and (sheet_id << 28) + "row" not in (select (sheet_id << 28) + "row" from kept);

delete from raw.reading_visits
where file_id = $file_id
    and (sheet_id << 28) + "row" not in (select (sheet_id << 28) + visit_row from raw.reading_rows where file_id = $file_id);

delete from raw.reading_setups
where file_id = $file_id
    and (sheet_id << 28) + position not in (select (sheet_id << 28) + setup_row from raw.reading_rows where file_id = $file_id);

delete from raw.terms where file_id = $file_id and sheet_id not in (select sheet_id from kept);

-- A correction that was made on this very file stays, since later editions take it from here.
delete from raw.corrections
where corrected_file_id = $file_id and source_file_id <> $file_id
    and (sheet_number, corrected_row) not in (select (sheet_number, "row") from kept inner join raw.sheets using (sheet_id));

update raw.files
set
    n_log_rows = (select count(*) from raw.log_rows where file_id = $file_id),
    n_readings = (select count(*) from raw.reading_rows where file_id = $file_id)
where file_id = $file_id;
