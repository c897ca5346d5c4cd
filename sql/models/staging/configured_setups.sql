-- Each instrument's setups, with what the settings add to the file's references, limits and units.
-- A setup is what several readings share: a test point, a stage, a limit and a unit.
with used as (
    select visits.instrument_id, batches.setup_id, sum(batches.n_rows)::bigint as n_rows
    from staging.reading_batches as batches
    inner join staging.reading_visits as visits on visits.row_id = batches.visit_id
    where visits.rule is null
    group by visits.instrument_id, batches.setup_id
),

setups as (
    select * exclude (position), (sheet_id << 28) + position as setup_id, tidy(point_name) as stated_point
    from raw.reading_setups
),

described as (
    select
        used.*,
        coalesce(instruments.model_group, instruments.similar_group, instruments.instrument_class) as finest_group,
        {
            'manufacturer': instruments.manufacturer,
            'model': instruments.model,
            'similar_group': instruments.similar_group,
            'class': instruments.instrument_class,
            'point': setups.stated_point,
            'serial': case when instruments.serial in (select match_serial from reading_rules) then instruments.serial end,
            'asset_id': case when instruments.asset_id in (select match_serial from reading_rules) then instruments.asset_id end
        } as type
    from used
    inner join setups using (setup_id)
    inner join core.instruments as instruments using (instrument_id)
),

ruled as (
    select
        type,
        arg_min(rules.reference, rules.position) as set_reference,
        arg_min(rules."limit", rules.position) as set_limit,
        arg_min(rules.range, rules.position) as set_range,
        arg_min(rules.unit, rules.position) as set_unit,
        min(rules.position) filter (rules.reference is not null) as reference_rule,
        min(rules.position) filter (rules."limit" is not null) as limit_rule,
        min(rules.position) filter (rules.range is not null) as range_rule,
        arg_min(rules.percent_of, rules.position) as percent_of,
        coalesce(arg_min(rules.judged_by, rules.position) = 'mean', false) as is_judged_by_mean,
        coalesce(arg_min(rules.z_upper, rules.position), $default_z_upper) as z_upper,
        coalesce(arg_min(rules.z_lower, rules.position), $default_z_lower) as z_lower,
        coalesce(arg_min(rules.k, rules.position), $default_k) as k
    from (select distinct type from described) as types
    left join reading_rules as rules
        on matches(type.model, rules.match_model)
        and matches(type.manufacturer, rules.match_manufacturer)
        and matches(type.similar_group, rules.match_similar_group)
        and matches(type.class, rules.match_class)
        and matches(type.point, rules.match_point)
        and (rules.match_serial is null or rules.match_serial in (type.serial, type.asset_id))
    group by type
),

-- The remaining steps run once for each type of instrument, and not for each instrument.
merged as (
    select
        type,
        setup_id,
        stated_point,
        stage_name as stage,
        nominal,
        has_reference,
        reference_unit,
        set_reference,
        case
            when not has_limit then set_limit
            when limit_terms is not null
                then struct_insert(limit_terms, lower_factor := lower_factor, upper_factor := upper_factor)
        end as terms,
        is_limit_open,
        uncertainty_value,
        uncertainty_unit,
        coverage_factor_value as coverage_factor,
        case when has_limit then coalesce(limit_terms.unit, limit_unit) else set_limit.unit end as absolute_unit,
        has_limit or set_limit is not null as is_limit_stated,
        case when has_range then range_width else set_range.value end as width,
        case when has_range then range_unit else set_range.unit end as width_unit,
        has_range or set_range is not null as is_range_stated,
        percent_of,
        has_reading,
        reading_unit,
        (terms).share + (terms).of_reading + (terms).of_range > 0 as is_limit_share,
        coalesce(quantity_of(error_unit) = '%', false) as is_error_share,
        coalesce(case error_basis when 'reading' then (terms).of_range when 'range' then (terms).of_reading end > 0, false)
            as do_bases_differ,
        -- Use reading less reference where the stated error may be in per cent, or is a share that the limit is not in.
        not has_error or coalesce(has_reading and has_reference and case
            when is_error_share and error_unit is distinct from reading_unit
                then do_bases_differ or quantity_of((terms).unit) <> '%'
            when error_basis is not null then is_limit_share or (terms).unit is not null
            else is_limit_share and (error_unit is null or error_unit = reading_unit)
        end, false) as uses_difference,
        coalesce(case
            when uses_difference then coalesce(reading_unit, reference_unit)
            -- Beside a bare limit, a relative error may as well be a fraction, and they compare as they are.
            when error_basis is not null and not is_error_share and (is_limit_share or (terms).unit is not null) then '%'
            else error_unit
        end, set_unit) as stated_unit,
        case when not has_reference and set_reference.unit is null then reference_rule end as bare_reference_rule,
        case when not has_limit and set_limit.unit is null and set_limit.absolute > 0 then limit_rule end
            as bare_limit_rule,
        case when not has_range and set_range.unit is null then range_rule end as bare_range_rule,
        case
            when stage_name is null then 'unknown_stage'
            when is_unread then 'unreadable_value'
            when not has_error and not has_reading then 'no_value'
            when not has_error and not has_reference and set_reference is null then 'no_reference'
        end as rule,
        setups.stage as stage_text,
        coalesce(nullif(concat_ws(' … ', setups.lower_limit, setups.upper_limit), ''), setups."limit") as limit_text,
        is_judged_by_mean,
        z_upper,
        z_lower,
        k
    from (select distinct type, setup_id from described) as combinations
    inner join setups using (setup_id)
    inner join ruled using (type)
),

-- A number in the settings that has no unit cannot apply to readings in several units.
checked as (
    select
        * exclude (bare_reference_rule, bare_limit_rule, bare_range_rule),
        bare_reference_rule is not null and count(distinct stated_unit) over (partition by bare_reference_rule) > 1
            as is_reference_ambiguous,
        bare_limit_rule is not null and count(distinct stated_unit) over (partition by bare_limit_rule) > 1
            as is_limit_ambiguous,
        bare_range_rule is not null and count(distinct stated_unit) over (partition by bare_range_rule) > 1
            as is_range_ambiguous
    from merged
)

select * exclude (type) from described inner join checked using (type, setup_id)
