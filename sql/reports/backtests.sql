select * from results.backtests
where region is not distinct from $region
order by level, group_name
