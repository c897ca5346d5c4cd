-- Instruments known by serial alone that appear in differently named files or sheets, and so may be two.
with shared as (
    select instrument_id
    from core.verifications
    inner join raw.files using (file_id)
    where status = 'accepted' and starts_with(instrument_id, '||') and in_region(region) and is_member(instrument_id)
    group by instrument_id
    having count(distinct (default_class, sheet)) > 1
)

select count(*) as n_instruments from shared
