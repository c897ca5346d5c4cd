-- The tests behind a campaign's present results, and the stored copy of the file that each came from.
select round, unit, parameter, file, sha256
from results.sampling_values
join results.sampling_files using (campaign, file)
where campaign = $campaign
order by file, row
