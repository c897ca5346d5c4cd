select point, unit, "limit", n_instruments, intercept, slope_per_day, sd, slope_sd_per_day, interval_days, lower_days, upper_days, status
from results.drift_trends
where level = $level and group_name = $group_name and region is not distinct from $region
order by point, unit
