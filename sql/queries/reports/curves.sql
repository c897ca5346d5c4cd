select * from results.curves
where is_own_result(region, level, group_name)
order by level, group_name, interval_days
