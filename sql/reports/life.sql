select * from results.life
where region is not distinct from $region
order by level, group_name, method
