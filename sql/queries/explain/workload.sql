select * from results.workload
where level = $level and group_name = $group_name and region is not distinct from $region
