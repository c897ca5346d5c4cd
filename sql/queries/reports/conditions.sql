-- Each instrument's latest decision by its readings, the most urgent first. Retired instruments are left out.
select
    decisions.*,
    coalesce(instruments.asset_id, decisions.serial) as label,
    finest.group_name
from (
    select * from results.visit_decisions qualify verified_on = max(verified_on) over (partition by instrument_id)
) as decisions
inner join core.instruments as instruments using (instrument_id)
inner join finest using (instrument_id)
left join results.due as due using (instrument_id)
where due.is_in_service is not false and in_region(decisions.region) and is_member(instrument_id)
order by not is_flagged, coalesce(decision <> 'repair', false), coalesce(forecast_z, margin_z), instrument_id
