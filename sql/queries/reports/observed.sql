select * from results.observed
where is_own_result(region, level, group_name)
order by level, group_name, axis, mean_days
