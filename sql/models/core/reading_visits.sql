select visits.row_id as visit_id, visits.file_id, files.file, sheets.sheet, instrument_id, serial, region, verified_on
from staging.reading_visits as visits
inner join raw.files as files using (file_id)
inner join raw.sheets as sheets using (sheet_id)
