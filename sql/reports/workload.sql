select * from results.workload
where region is not distinct from $region
order by level, group_name
