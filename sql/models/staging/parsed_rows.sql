-- Every log row, and what readings say of their visits, in typed form with the rule that the row alone decides.
with received as (
    select *, true as is_log, sheet_id as date_sheet_id from selected_log_rows
    union all by name
    select *, false as is_log, sheet_id as date_sheet_id
    from selected_reading_visits
    where (sheet_id << 28) + "row" not in (select visit_id from staging.linked_visits)
    union all by name
    -- These take their instrument and their date from a log.
    select
        visits.* exclude (asset_id, serial, manufacturer, model, approved_type, similar_group, instrument_class, date),
        linked.* exclude (visit_id),
        false as is_log
    from selected_reading_visits as visits
    inner join staging.linked_visits as linked on linked.visit_id = (visits.sheet_id << 28) + visits."row"
),

-- Each macro has its own step, because nested macros are expanded many times over.
tidied as (
    select *, tidy(asset_id) as tidy_asset_id, tidy(serial) as tidy_serial, tidy(certificate) as tidy_certificate
    from received
),

identified as (
    select
        (sheet_id << 28) + "row" as row_id,
        * replace (
            identifier(tidy_asset_id) as tidy_asset_id,
            identifier(tidy_serial) as tidy_serial,
            identifier(tidy_certificate) as tidy_certificate
        )
    from tidied
),

stated_texts as (
    select text from staging.words where word is not null
),

typed as (
    select
        given.row_id,
        given.file_id,
        given.sheet_id,
        given."row",
        given.is_log,
        given.has_extra_cells,
        -- Beside a serial, an asset id of 0 is a database's default.
        case when ltrim(given.tidy_asset_id, '0') <> '' or given.tidy_serial is null then stated(given.tidy_asset_id) end
            as asset_id,
        stated(given.tidy_serial) as serial,
        names.usual_manufacturer as manufacturer,
        names.usual_model as model,
        names.usual_similar_group as similar_group,
        names.usual_class as instrument_class,
        names.identifying_type,
        files.default_class,
        regions.region,
        length(dates.meaning) = 7 as lacks_day,
        (case when lacks_day then dates.meaning || '-' || $missing_day::integer else dates.meaning end)::date as verified_on,
        coalesce(kinds.meaning, case when (given.kind in (from stated_texts)) is not true then 'periodic' end) as kind,
        case
            when results.meaning = 'fail' and details.meaning is null and causes.meaning = 'functional' then 'functional'
            when results.meaning = 'functional' and causes.meaning = 'tolerance' then 'fail'
            else results.meaning
        end as result,
        case when details.meaning = 'adjusted' then true else adjustments.meaning = 'yes' end as is_adjusted,
        coalesce(
            days.meaning::integer,
            months.meaning::integer,
            -- The validity printed on a failure notice is not an interval.
            case
                when (results.meaning = 'pass' or details.meaning = 'adjusted' or not given.is_log) and not lacks_day
                    then whole_months(expiries.meaning::date - verified_on)
            end
        ) as assigned_days,
        stated(given.tidy_certificate) as certificate,
        procedures.word as "procedure",
        technicians.identifier as technician,
        laboratories.identifier as laboratory,
        owners.identifier as owner,
        usage.meaning::double as usage_hours,
        case when given."limit" in (from stated_texts) then limits.meaning end as "limit",
        statuses.meaning as service_status,
        retirements.meaning::date as retired_on,
        (statuses.meaning = 'retired' or retirements.meaning is not null) and given.is_log
            and (given.result in (from stated_texts)) is not true and results.meaning is null as is_retirement,
        coalesce(given.tidy_asset_id, given.tidy_serial) as identity_text,
        given.date as date_text,
        case when not given.is_log and (given.date is null or identity_text is null) then coalesce(given.work_order, given.certificate) end
            as order_text,
        given.kind as kind_text,
        given.result as result_text,
        case
            when adjustments.meaning is null and given.adjusted in (from stated_texts)
                then 'adjusted: ' || given.adjusted
            when days.meaning is null and given.interval_days in (from stated_texts)
                then 'interval_days: ' || with_unit(given.interval_days, given.interval_unit)
            when months.meaning is null and given.interval_months in (from stated_texts)
                then 'interval_months: ' || with_unit(given.interval_months, given.interval_unit)
            when usage.meaning is null and given.usage_hours in (from stated_texts)
                then 'usage_hours: ' || given.usage_hours
            when statuses.meaning is null and given.service_status in (from stated_texts)
                then 'service_status: ' || given.service_status
            when retirements.meaning is null and given.retired_on in (from stated_texts)
                then 'retired_on: ' || given.retired_on
            when results.meaning = 'pass' and given.valid_until in (from stated_texts)
                and whole_months(expiries.meaning::date - verified_on) is null
                then 'valid_until: ' || given.valid_until
        end as unread_value
    from identified as given
    inner join (select file_id, default_class from raw.files) as files using (file_id)
    inner join staging.names as names on same_names(given, names)
    inner join staging.regions as regions on regions.file_id = given.file_id and regions.text is not distinct from given.region
    left join staging.words as procedures on procedures.text = given."procedure"
    left join staging.words as technicians on technicians.text = given.technician
    left join staging.words as laboratories on laboratories.text = given.laboratory
    left join staging.words as owners on owners.text = given.owner
    left join raw.terms as dates
        on dates.field = 'date' and dates.text = given.date and dates.sheet_id = given.date_sheet_id
    left join raw.terms as expiries
        on expiries.field = 'valid_until' and expiries.text = given.valid_until and expiries.sheet_id = given.sheet_id
    left join raw.terms as kinds
        on kinds.field = 'kind' and kinds.text = given.kind and kinds.sheet_id = given.sheet_id
    left join raw.terms as results
        on results.field = 'result' and results.text = given.result and results.sheet_id = given.sheet_id
    left join raw.terms as details
        on details.field = 'failure_detail' and details.text = given.result and details.sheet_id = given.sheet_id
    left join raw.terms as causes
        on causes.field = 'failure_cause' and causes.text = given.failure_cause and causes.sheet_id = given.sheet_id
    left join raw.terms as adjustments
        on adjustments.field = 'adjusted' and adjustments.text = given.adjusted and adjustments.sheet_id = given.sheet_id
    left join raw.terms as days
        on days.field = 'interval_days' and days.text = with_unit(given.interval_days, given.interval_unit)
        and days.sheet_id = given.sheet_id
    left join raw.terms as months
        on months.field = 'interval_months' and months.text = with_unit(given.interval_months, given.interval_unit)
        and months.sheet_id = given.sheet_id
    left join raw.terms as usage
        on usage.field = 'usage_hours' and usage.text = given.usage_hours and usage.sheet_id = given.sheet_id
    left join raw.terms as limits
        on limits.field = 'limit' and limits.text = given."limit" and limits.sheet_id = given.sheet_id
    left join raw.terms as statuses
        on statuses.field = 'service_status' and statuses.text = given.service_status and statuses.sheet_id = given.sheet_id
    left join raw.terms as retirements
        on retirements.field = 'retired_on' and retirements.text = given.retired_on and retirements.sheet_id = given.sheet_id
),

judged as (
    select
        *,
        case
            when has_extra_cells then 'extra_cells'
            when order_text is not null then 'unmatched_order'
            when coalesce(asset_id, serial) is null then 'no_identity'
            when regexp_matches(coalesce(asset_id, serial), $damaged_identity) then 'damaged_identity'
            when is_retirement then case when verified_on > $as_of then 'after_as_of' else 'retirement' end
            when verified_on is null and lacks_day then 'month_only'
            when verified_on is null then 'unreadable_date'
            when verified_on < $earliest_date then 'impossible_date'
            when result is null and is_log then 'unknown_result'
            when kind is null then 'unknown_kind'
            when verified_on > $as_of then 'after_as_of'
            when result = 'pending' and is_log then 'pending'
        end as rule
    from typed
)

select
    * exclude (has_extra_cells, is_retirement, identifying_type, identity_text, date_text, order_text, kind_text, result_text),
    case
        when rule in ('no_identity', 'damaged_identity') or coalesce(asset_id, serial) is null and rule = 'unmatched_order' then null
        when asset_id is not null then key_part(asset_id)
        -- Without a model, the class keeps gauge number 1 apart from balance number 1.
        else concat_ws('|', key_part(manufacturer), key_part(coalesce(identifying_type, model, instrument_class)), key_part(serial))
    end as instrument_id,
    case
        when rule in ('no_identity', 'damaged_identity') then identity_text
        when rule in ('month_only', 'unreadable_date', 'impossible_date') then date_text
        when rule = 'unmatched_order' then order_text
        when rule = 'unknown_result' then result_text
        when rule = 'unknown_kind' then kind_text
    end as offending_text
from judged
