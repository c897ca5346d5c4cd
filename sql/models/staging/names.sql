-- The usual names of maker, model and groups, for each distinct way in which rows write them.
with joined as (
    select distinct
        written.manufacturer,
        written.model,
        written.approved_type,
        written.similar_group,
        written.instrument_class,
        makers.name as usual_manufacturer,
        models.name as usual_model,
        types.name as usual_type,
        groups.name as usual_similar_group,
        classes.name as usual_class,
        -- A number in Russia's register of approved types, such as 25913-08.
        case when regexp_full_match(types.name, '[0-9]{1,6}-[0-9]{2}') then types.name end as registered_type
    from staging.written_names as written
    left join staging.spellings as makers on makers.field = 'manufacturer' and makers.spelling = tidy_manufacturer
    left join staging.spellings as models on models.field = 'model' and models.spelling = tidy_model
    left join staging.spellings as types on types.field = 'approved_type' and types.spelling = tidy_approved_type
    left join staging.spellings as groups on groups.field = 'similar_group' and groups.spelling = tidy_similar_group
    left join staging.spellings as classes on classes.field = 'instrument_class' and classes.spelling = tidy_instrument_class
)

select
    * exclude (usual_type, registered_type) replace (
        case
            -- Modification 01 of one type is not modification 01 of another.
            when count(distinct usual_type) over same_model > 1
                then nullif(concat_ws(' / ', usual_type, usual_model), '')
            else coalesce(usual_model, usual_type)
        end as usual_model,
        coalesce(usual_similar_group, usual_type) as usual_similar_group
    ),
    -- Beside such a number the modification is free text, so the type identifies. A laboratory's own log may name only
    -- the modification, which then leads to the type.
    coalesce(registered_type, case
        when usual_type is null and usual_model is not null and count(distinct usual_type) over same_model = 1
            then min(registered_type) over same_model
    end) as identifying_type
from joined
window same_model as (partition by usual_manufacturer, usual_model)
