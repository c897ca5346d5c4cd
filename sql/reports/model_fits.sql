select * from results.model_fits
where region is not distinct from $region
order by level, group_name, method, family
