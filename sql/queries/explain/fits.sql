select * from results.model_fits
where level = $level and group_name = $group_name and region is not distinct from $region and method = 'S3'
order by aic nulls last, family
