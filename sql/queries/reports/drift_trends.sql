select * from results.drift_trends
where is_own_result(region, level, group_name) and level <> 'serial'
order by level, group_name, not is_worst_point, point, unit
