select
    file, sheet, "row", given.region, given.verified_on, given.result, given.status, given.rule,
    spans.days as span_days, spans.age_end_days as age_days
from core.verifications as given
left join core.spans as spans using (row_id)
where given.instrument_id = $instrument_id
order by given.verified_on, row_id
