-- Test points that the file does not name, or names in two ways.
-- Readings at different references must not count as repeats, and a reference that varies a little must not split a point.
with setups as (
    select
        -- A blank unit is the instrument's only one.
        setups.* replace (coalesce(reference_unit, case
            when min(reference_unit) over own = max(reference_unit) over own then min(reference_unit) over own
        end) as reference_unit)
    from staging.configured_setups as setups
    window own as (partition by instrument_id)
),

unnamed as (
    select
        instrument_id,
        setup_id,
        finest_group,
        n_rows,
        reference_unit,
        coalesce(quantity_of(reference_unit), '') as quantity,
        nominal * factor_of(reference_unit) as value,
        -- References closer than this are the same to the instrument. The limit counts only if surely in their unit.
        greatest(0.015 * abs(value), case when uses_difference or reference_unit is not null and stated_unit is not null then
            terms.absolute / 2 * conversion(coalesce(absolute_unit, stated_unit), reference_unit) * factor_of(reference_unit)
        end) as blur
    from setups
    where nominal is not null
),

steps as (
    select instrument_id, quantity, blur, value - lag(value) over same_visit as step
    from unnamed
    inner join (
        select visits.instrument_id, visits.verified_on, batches.setup_id
        from staging.reading_batches as batches
        inner join staging.reading_visits as visits on visits.row_id = batches.visit_id
        where batches.setup_id in (select setup_id from unnamed)
    ) using (instrument_id, setup_id)
    window same_visit as (partition by instrument_id, quantity, verified_on order by value, blur)
),

-- The points of one visit show how far apart its points are. References much closer than that are one point.
reaches as (
    select
        unnamed.*,
        greatest(blur, least(0.1 * greatest(abs(value), spacing), spacing / 4)) as reach,
        coalesce(value - lag(value) over by_value > reach, true) as is_next_point
    from unnamed
    left join (select instrument_id, quantity, min(step) as spacing from steps where step > blur group by all)
        using (instrument_id, quantity)
    window by_value as (partition by instrument_id, quantity order by value, setup_id)
),

clustered as (
    select *, count_if(is_next_point) over (partition by instrument_id, quantity order by value, setup_id) as cluster
    from reaches
),

clusters as (
    select instrument_id, finest_group, quantity, cluster, min(value - reach / 2) as low, max(value + reach / 2) as high
    from clustered
    group by instrument_id, finest_group, quantity, cluster
    qualify count(*) over (partition by instrument_id) > 1
),

usual_values as (
    select finest_group, quantity, value, sum(n_rows) as n_rows from unnamed group by all
),

usual_units as (
    select finest_group, quantity, arg_max(reference_unit, (n_rows, reference_unit)) as unit from unnamed group by all
),

-- Named after the group's commonest reference there, so that its instruments share the point.
names as (
    select
        instrument_id,
        quantity,
        cluster,
        case when 0 between low and high then 0 else arg_max(value, (n_rows, -abs(value))) end as value
    from clusters
    inner join usual_values using (finest_group, quantity)
    where value between low and high
    group by instrument_id, quantity, cluster, low, high
)

select instrument_id, setup_id, concat_ws(' ', printf('%.6g', names.value / factor_of(unit)), unit) as point
from clustered
inner join names using (instrument_id, quantity, cluster)
inner join usual_units using (finest_group, quantity)

union all

-- A point named both "10" and "10 V" takes the longer name.
select instrument_id, setup_id, stated_point || ' ' || stated_unit as point
from setups
semi join (select distinct finest_group, stated_point from setups) as others
    on others.finest_group = setups.finest_group and others.stated_point = setups.stated_point || ' ' || setups.stated_unit
