-- Every span has a positive length, which is the difference of its ages.
select instrument_id, ended_on, days, age_start_days, age_end_days
from core.spans
where (days > 0 and age_start_days >= 0 and age_end_days - age_start_days = days) is not true
