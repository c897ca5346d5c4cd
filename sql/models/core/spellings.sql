with names as (
    select field, name, sum(n_rows)::bigint as n_rows, spelling_key(name) as key, loose_key(name) as loose
    from staging.spellings
    group by field, name
),

-- Digits must agree: PG-100 and PG-160 are two models.
alike as (
    select rare.field, rare.name, rare.n_rows, common.name as other, common.n_rows as n_other_rows
    from names as rare
    inner join names as common on common.field = rare.field and common.loose = rare.loose
    where (rare.n_rows, common.name) < (common.n_rows, rare.name)

    union all

    -- A typing error of one letter, in a name too long and too rare to be a variant of its own.
    select rare.field, rare.name, rare.n_rows, common.name, common.n_rows
    from (from names where length(key) >= 6) as rare
    inner join (from names where length(key) >= 6) as common
        on common.field = rare.field
        and regexp_replace(common.key, '[^0-9]', '', 'g') = regexp_replace(rare.key, '[^0-9]', '', 'g')
        and (left(common.key, 2) = left(rare.key, 2))
    where 10 * rare.n_rows < common.n_rows and damerau_levenshtein(rare.key, common.key) = 1
),

-- A spreadsheet drops leading zeros, and a Latin C may be typed for a Cyrillic one.
serials as (
    select
        serial,
        first_value(serial) over (
            partition by manufacturer, coalesce(model, instrument_class), ltrim(loose_key(serial), '0')
            order by length(serial) desc, serial
        ) as other
    from staging.logged_instruments
    where asset_id is null
),

-- Rows that leave out an instrument's asset id or model count as another instrument.
halves as (
    select vague.instrument_id, named.instrument_id as other
    from (from staging.logged_instruments where asset_id is null and model is not null) as vague
    inner join (from staging.logged_instruments where asset_id is not null) as named using (serial, model)

    union all

    select vague.instrument_id, named.instrument_id
    from (from staging.logged_instruments where asset_id is null and coalesce(model = similar_group, model is null)) as vague
    inner join (from staging.logged_instruments where coalesce(asset_id, model) is not null) as named using (serial)
    where (vague.model is null or (vague.similar_group = named.similar_group and vague.model <> named.model))
        and coalesce(vague.manufacturer = named.manufacturer, true)
        and coalesce(vague.instrument_class = named.instrument_class, true)
)

select field, spelling, name, case when is_configured then 'configured' else 'joined' end as outcome, n_rows
from staging.spellings
where spelling <> name

union all

select field, name, arg_max(other, (n_other_rows, other)), 'suggested', min(n_rows)
from alike
group by field, name

union all

select distinct 'serial', serial, other, 'suggested', null from serials where serial <> other

union all

select 'instrument', instrument_id, min(other), 'suggested', null from halves group by instrument_id

order by field, name, spelling
