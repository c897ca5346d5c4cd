select files.file, files.sha256, count(*) as n_rows
from core.verifications
inner join raw.files as files using (file_id)
where $region is null or region = $region
group by file_id, files.file, files.sha256
order by file_id
