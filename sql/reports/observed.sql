select * from results.observed
where region is not distinct from $region
order by level, group_name, axis, mean_days
