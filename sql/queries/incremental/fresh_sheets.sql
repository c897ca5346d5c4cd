-- The sheets that are cleaned in full: new ones, and all registers and readings, whose rules reach across instruments.
select sheet_id from raw.sheets where kind <> 'log' or file_id not in (select unnest($cleaned_files::integer[]))
