select method, interval_days, lower_days, upper_days, status, basis
from results.intervals
where level = $level and group_name = $group_name and region is not distinct from $region
order by method = upper(method), method
