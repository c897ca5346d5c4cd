-- The logged visit that a visit of readings shares its work order with, or its certificate if it has no date or identity.
with wanting as (
    select
        (visits.sheet_id << 28) + "row" as visit_id,
        link_key(asset_id) as own_asset_id,
        link_key(serial) as own_serial,
        try_cast(dates.meaning as date) as own_date,
        unnest([
            'order ' || ltrim(link_key(work_order), '0'),
            case when visits.date is null or coalesce(asset_id, serial) is null then 'certificate ' || link_key(certificate) end
        ]) as number
    from raw.reading_visits as visits
    left join raw.terms as dates on dates.field = 'date' and dates.text = visits.date and dates.sheet_id = visits.sheet_id
    where visits.sheet_id in (select sheet_id from raw.sheets where kind = 'readings')
        and (work_order is not null or certificate is not null and (visits.date is null or coalesce(asset_id, serial) is null))
        and (visits.date is null or dates.meaning is not null)
),

logged as (
    select
        file_id, sheet_id, "row", asset_id, serial, manufacturer, model, approved_type, similar_group, instrument_class, date,
        unnest(['order ' || ltrim(link_key(work_order), '0'), 'certificate ' || link_key(certificate)]) as number
    from raw.log_rows
    where exists (from wanting)
),

-- One order may cover several instruments. A later file may have corrected its row, or have used its number again.
matched as (
    select visit_id, own_date, logged.*, try_cast(dates.meaning as date) as logged_on
    from wanting
    inner join logged using (number)
    left join raw.terms as dates on dates.field = 'date' and dates.text = logged.date and dates.sheet_id = logged.sheet_id
    where regexp_matches(number, '[1-9]')
        and coalesce(own_asset_id = link_key(asset_id), own_serial = link_key(serial), coalesce(own_asset_id, own_serial) is null)
        and coalesce(abs(own_date - logged_on) <= $reissue_days, true)
    window same_instrument as (partition by visit_id, link_key(coalesce(asset_id, serial)))
    qualify logged.file_id = max(logged.file_id) over same_instrument
        or abs(logged_on - arg_max(logged_on, (logged.file_id, logged_on)) over same_instrument) > $reissue_days
)

select
    visit_id,
    sheet_id as date_sheet_id,
    asset_id, serial, manufacturer, model, approved_type, similar_group, instrument_class, date
from matched
window same_visit as (partition by visit_id)
qualify row_number() over (partition by visit_id order by logged_on, sheet_id, "row") = 1
    and count(distinct (link_key(coalesce(asset_id, serial)), case when asset_id is null then link_key(model) end)) over same_visit = 1
    -- A failure and its retest may share an order. Then only a date of their own places the readings.
    and max(logged_on) over same_visit = logged_on
