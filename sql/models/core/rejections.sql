select region, instrument_class, similar_group, model_group, rule, result, count(*) as n_rows
from staging.rejected_rows
group by all
order by all
