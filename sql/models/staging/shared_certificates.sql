-- The certificates that two files give for one serial or asset id. A hash finds these few far faster than a join.
select hash(coalesce(asset_id, serial), certificate) as key
from staging.parsed_rows
where is_log and certificate is not null and instrument_id is not null
group by key
having min(file_id) < max(file_id)
