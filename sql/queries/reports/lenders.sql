-- The pools that groups borrow from, as a whole. A run for single regions does not renew those of all regions.
select
    pools.region, pools.level, pools.group_name, pools.n_spans, pools.n_failures, pools.observed_share,
    pools.estimate_days, fits.family, fits.parameters
from results.recommendations as pools
semi join (from results.recommendations where is_own_result(region, level, group_name)) as own
    on own.borrowed_region is not distinct from pools.region and own.borrowed_level = pools.level
    and own.borrowed_group = pools.group_name and own.run_id = pools.run_id
left join results.model_fits as fits
    on fits.region is not distinct from pools.region and fits.level = pools.level and fits.group_name = pools.group_name
    and fits.method = 'S3' and fits.is_selected
order by pools.region, pools.level, pools.group_name
