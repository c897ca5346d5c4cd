select * from results.drift_trends
where region is not distinct from $region and level <> 'serial'
order by level, group_name, not is_worst_point, point, unit
