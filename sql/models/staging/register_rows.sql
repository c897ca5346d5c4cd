-- Every row of a register in typed form, with the rule that rejects it, if there is one.
with tidied as (
    -- Each macro has its own step, because nested macros are expanded many times over.
    select *, tidy(columns('^(asset_id|serial|written_interval|service_status|retired_on)$')) as "tidy_\1"
    from (select *, coalesce(interval_days, interval_months) as written_interval from raw.register_rows)
),

identified as (
    select * replace (identifier(tidy_asset_id) as tidy_asset_id, identifier(tidy_serial) as tidy_serial) from tidied
),

typed as (
    select
        (given.sheet_id << 28) + given."row" as row_id,
        given.file_id,
        given.sheet_id,
        given."row",
        given.has_extra_cells,
        stated(given.tidy_asset_id) as asset_id,
        stated(given.tidy_serial) as serial,
        names.usual_manufacturer as manufacturer,
        names.usual_model as model,
        names.usual_similar_group as similar_group,
        names.usual_class as instrument_class,
        coalesce(days.meaning, months.meaning)::integer as interval_days,
        coalesce(given.asset_id, given.serial) as identity_text,
        statuses.meaning as service_status,
        retirements.meaning::date as retired_on,
        given.description,
        costs.meaning::double as cost,
        given.criticality,
        installations.meaning::date as installed_on,
        given.lot,
        given.own_values,
        coalesce(
            'interval: ' || case when coalesce(days.meaning, months.meaning) is null then stated(tidy_written_interval) end,
            'service_status: ' || case when statuses.meaning is null then stated(tidy_service_status) end,
            'retired_on: ' || case when retirements.meaning is null then stated(tidy_retired_on) end
        ) as unread_value,
        -- A list of retired instruments, or of their costs or places, says nothing new about their groups.
        (regexp_matches(sheets.mapping, '"(service_status|retired_on)":') or not regexp_matches(sheets.mapping, '"(model|manufacturer)":'))
            and not regexp_matches(sheets.mapping, '"(approved_type|similar_group|instrument_class|interval_\w+)":')
            as is_status_list,
        -- Where a register names instruments, a row without a number must not apply to its whole model.
        not (sheets.mapping like '%"asset_id":%' or sheets.mapping like '%"serial":%') as is_of_models
    from identified as given
    inner join raw.sheets as sheets using (sheet_id)
    inner join staging.names as names on same_names(given, names)
    left join raw.terms as days
        on days.field = 'interval_days' and days.text = with_unit(given.interval_days, given.interval_unit)
        and days.sheet_id = given.sheet_id
    left join raw.terms as months
        on months.field = 'interval_months' and months.text = with_unit(given.interval_months, given.interval_unit)
        and months.sheet_id = given.sheet_id
    left join raw.terms as statuses
        on statuses.field = 'service_status' and statuses.text = given.service_status and statuses.sheet_id = given.sheet_id
    left join raw.terms as retirements
        on retirements.field = 'retired_on' and retirements.text = given.retired_on and retirements.sheet_id = given.sheet_id
    left join raw.terms as costs
        on costs.field = 'cost' and costs.text = given.cost and costs.sheet_id = given.sheet_id
    left join raw.terms as installations
        on installations.field = 'installed_on' and installations.text = given.installed_on
        and installations.sheet_id = given.sheet_id
)

select
    * exclude (has_extra_cells),
    case
        when has_extra_cells then 'extra_cells'
        when coalesce(asset_id, serial, case when is_of_models then model end) is null then 'no_identity'
        when regexp_matches(coalesce(asset_id, serial), $damaged_identity) then 'damaged_identity'
    end as rule
from typed
