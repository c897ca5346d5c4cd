-- Only the selected fit's parameters are printed. Those of a family that fits badly are barely determined.
select * replace (case when is_selected then parameters end as parameters)
from results.model_fits
where is_own_result(region, level, group_name)
order by level, group_name, method, family
