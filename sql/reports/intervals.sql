select * from results.intervals
where region is not distinct from $region and level <> 'serial'
order by level, group_name, method
