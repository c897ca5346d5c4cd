select axis, part, n_spans, n_failures, round(expected_failures, 1) as expected, p_value, is_alike
from results.homogeneity
where level = $level and group_name = $group_name and region is not distinct from $region
order by axis, part
