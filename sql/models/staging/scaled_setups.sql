-- Each instrument's setups as factors: error = scale * its value, limit = fixed_limit + limit_share * the reference.
with named as (
    select
        setups.*,
        case when setups.rule is null then setups.n_rows else 0 end as n_usable,
        coalesce(points.point, stated_point) as point,
        quantity_of(stated_unit) as quantity
    from staging.configured_setups as setups
    left join staging.inferred_points as points using (instrument_id, setup_id)
),

-- A point keeps its commonest quantity, in the unit that is commonest in its group.
quantities as (
    select
        instrument_id,
        point,
        arg_max(quantity, (n_usable, quantity)) as main_quantity,
        sum(n_units) as n_units
    from (
        select instrument_id, point, quantity, sum(n_usable) as n_usable, count(distinct stated_unit) as n_units
        from named
        where rule is null
        group by instrument_id, point, quantity
    )
    group by instrument_id, point
),

usual_units as (
    select finest_group, point, quantity, arg_max(stated_unit, (n_usable, stated_unit)) as unit
    from (
        select finest_group, point, quantity, stated_unit, sum(n_usable) as n_usable
        from named
        group by finest_group, point, quantity, stated_unit
    )
    group by finest_group, point, quantity
),

united as (
    select
        named.*,
        usual_units.unit,
        -- A blank unit is the point's only one.
        coalesce(
            stated_unit,
            case when n_units = 1 then max(case when rule is null then stated_unit end) over (partition by named.instrument_id, named.point) end
        ) as own_unit,
        n_units,
        -- A limit in the file that has no unit is ambiguous if the errors beside it have several units.
        is_limit_ambiguous or absolute_unit is null and terms.absolute > 0
            and count(distinct stated_unit) over (partition by named.instrument_id, named.point, setup_id >> 28) > 1
            as is_unit_open
    from named
    left join quantities
        on quantities.instrument_id = named.instrument_id and quantities.point is not distinct from named.point
    left join usual_units
        on usual_units.finest_group = named.finest_group
        and usual_units.point is not distinct from named.point
        and usual_units.quantity = quantities.main_quantity
),

scaled as (
    select
        *,
        case when own_unit is not null or n_units = 0 then conversion(own_unit, unit) end as scale,
        case when has_reference then reference_unit when set_reference is not null then set_reference.unit else reading_unit end
            as base_unit,
        case when has_reference or not is_reference_ambiguous then conversion(coalesce(base_unit, own_unit), unit) end
            as base_scale,
        -- The error is itself a share, so a limit in per cent is in its terms already.
        coalesce(
            quantity_of(unit) = '%' and not uses_difference and quantity_of(base_unit) is distinct from '%'
            or quantity_of(unit) = '%' and not (has_reference or has_reading or set_reference is not null or is_range_stated),
            false
        ) as is_relative,
        coalesce(is_relative or terms.share_unit = own_unit and percent_of is null, false) as is_share_absolute,
        case when not is_share_absolute then coalesce(percent_of, case when not is_range_stated then 'reading' end) end
            as share_of,
        terms.of_reading + case when share_of = 'reading' then terms.share else 0 end as of_reading,
        terms.of_range + case when share_of = 'range' then terms.share else 0 end as of_range
    from united
)

select
    instrument_id,
    setup_id,
    point,
    stage,
    unit,
    uses_difference,
    scale,
    base_scale,
    case when not has_reference then set_reference.value end as set_reference,
    case when terms.absolute > 0 then terms.absolute * step_conversion(coalesce(absolute_unit, own_unit), unit) else 0 end
        + case
            when is_relative then case
                when do_bases_differ then null
                when terms.share + terms.of_reading + terms.of_range in (terms.share, terms.of_reading, terms.of_range)
                    then (terms.share + terms.of_reading + terms.of_range) / factor_of(unit)
            end
            when is_share_absolute then terms.share / factor_of(unit)
            else 0
        end
        + case
            when of_range > 0 and not is_relative then of_range / 100 * width * conversion(coalesce(width_unit, own_unit), unit)
            else 0
        end as fixed_limit,
    case when not is_relative then of_reading / 100 else 0 end as limit_share,
    terms.lower_factor,
    terms.upper_factor,
    uncertainty_value * step_conversion(coalesce(uncertainty_unit, own_unit), unit) as fixed_uncertainty,
    case
        when quantity_of(uncertainty_unit) = '%' and quantity_of(unit) is distinct from '%'
            then uncertainty_value * factor_of(uncertainty_unit) / 100
    end as uncertainty_share,
    coverage_factor,
    coalesce(rule, case when scale is null or uses_difference and base_scale is null then 'mixed_units' end) as rule,
    case
        when not is_limit_stated then 'no_limit'
        when is_limit_open then 'ambiguous_limit'
        when terms is null then 'unreadable_limit'
        when is_unit_open or is_range_ambiguous and of_range > 0 then 'ambiguous_limit'
        when terms.share > 0 and not is_share_absolute and share_of is null then 'ambiguous_limit'
        -- Beside readings in %RH or %LEL, a limit of 5% may mean 5 %RH or 5 %LEL.
        when terms.share_unit = '%' and own_unit like '\%_%' escape '\' and percent_of is null then 'ambiguous_limit'
    end as limit_rule,
    case rule when 'unknown_stage' then stage_text else stated_unit end as setup_text,
    limit_text,
    is_judged_by_mean,
    z_upper,
    z_lower,
    k
from scaled
