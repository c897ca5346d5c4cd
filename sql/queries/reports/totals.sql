select
    count(distinct instrument_id) as n_instruments,
    count(*) as n_verifications,
    min(verified_on) as first_on,
    max(verified_on) as last_on,
    count(*) filter (rule = 'span') as n_spans,
    count(*) filter (rule = 'span' and result = 'fail') as n_failures,
    count(*) filter (rule = 'span' and not is_age_recorded) as n_assumed_ages,
    count(*) filter (rule = 'unknown_repair') as n_unknown_repairs,
    count(*) filter (rule in ('history_break', 'before_change')) as n_excluded_spans,
    count(*) filter (rule in ('history_break', 'before_change') and result = 'fail') as n_excluded_failures,
    count(*) filter (rule not in ('span', 'history_break', 'before_change') and result = 'fail') as n_other_failures,
    count(*) filter (rule = 'span' and limit_change = 'tighter') as n_earlier_failures,
    count(*) filter (rule = 'span' and limit_change = 'wider') as n_earlier_passes,
    count(*) filter (result = 'functional') as n_defects,
    count(distinct instrument_id) - count(distinct instrument_id) filter (is_interval_stated) as n_assumed_intervals
from core.visits
where in_region(region) and is_member(instrument_id)
