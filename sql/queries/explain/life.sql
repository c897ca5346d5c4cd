select method, law, interval_days, lower_days, upper_days, interval_hours, cost_per_day, n_spans, n_failures, status
from results.life
where level = $level and group_name = $group_name and region is not distinct from $region
order by method
