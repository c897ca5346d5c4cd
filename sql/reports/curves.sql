select * from results.curves
where region is not distinct from $region
order by level, group_name, interval_days
