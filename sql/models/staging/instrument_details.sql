-- Each instrument's description, cost, criticality, day of installation and lot: from the latest register, or else its rows.
with registered as (
    select
        instrument_id,
        arg_max(columns('^(serial|description|cost|criticality|installed_on|lot)$'), (not is_of_models, row_id))
    from staging.register_matches
    where is_ambiguous is not true and outcome <> 'ambiguous'
    group by instrument_id
),

merged as (
    select
        instrument_id,
        registered.serial as registered_serial,
        coalesce(registered.description, logged.description) as description,
        coalesce(registered.cost, logged.cost) as cost,
        coalesce(registered.criticality, logged.criticality) as criticality,
        coalesce(registered.installed_on, logged.installed_on) as installed_on,
        coalesce(registered.lot, logged.lot) as lot
    from staging.logged_instruments as logged
    left join registered using (instrument_id)
),

-- Each macro has its own step, because nested macros are expanded many times over.
tidied as (
    select text, tidy(text) as tidy_text
    from (select distinct unnest([description, criticality, lot]) as text from merged)
),

words as (
    select text, stated(tidy_text) as word from tidied
)

select merged.* replace (descriptions.word as description, criticalities.word as criticality, identifier(lots.word) as lot)
from merged
left join words as descriptions on descriptions.text = merged.description
left join words as criticalities on criticalities.text = merged.criticality
left join words as lots on lots.text = merged.lot
