select distinct run_id from results.recommendations where region is not distinct from $region
