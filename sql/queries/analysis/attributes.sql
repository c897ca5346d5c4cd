-- The users' own columns that sort instruments into a few kinds. Notes and numbers that differ for each cannot be compared.
with given as (
    select instrument_id, name, value from core.attributes
    union all
    select instrument_id, 'lot', lot from core.instruments where lot is not null
),

kinds as (
    select name from given group by name having count(distinct value) between 2 and count(*) / 4
)

select * from given semi join kinds using (name) order by instrument_id, name
