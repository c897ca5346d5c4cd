-- Instruments that are not selected yet, but whose interval has changed through a register, a rule or a group's median,
-- or that share a serial and a certificate with a selected one.
with affected as (
    select instrument_id
    from core.instruments as instruments
    inner join staging.earlier_intervals as earlier using (instrument_id)
    where instruments.default_interval_days is distinct from earlier.default_interval_days

    union

    select instrument_id
    from core.visits
    inner join staging.usual_gaps using (instrument_id, region)
    where not is_interval_stated and assigned_days is distinct from coalesce(median_days, overall_median_days)

    union

    select instrument_id
    from core.verifications
    where certificate is not null and instrument_id is not null and hash(coalesce(asset_id, serial), certificate) in (
        select hash(coalesce(asset_id, serial), certificate) from staging.parsed_rows where certificate is not null
    )
)

select instrument_id from affected anti join staging.selected_instruments using (instrument_id)
