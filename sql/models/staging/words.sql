-- Each distinct text of the columns that have few distinct texts, so that it is tidied once and not in every row.
with received as (
    select * from raw.log_rows
    union all
    select * from raw.reading_visits
),

by_column as (
    select
        coalesce(
            "procedure", technician, laboratory, owner, kind, adjusted, interval_days, interval_months,
            valid_until, usage_hours, "limit", result, service_status, retired_on
        ) as text
    from received
    group by grouping sets (
        "procedure", technician, laboratory, owner, kind, adjusted, interval_days, interval_months,
        valid_until, usage_hours, "limit", result, service_status, retired_on
    )
),

tidied as (
    select text, tidy(text) as tidy_text from (select distinct text from by_column) where text is not null
),

identified as (
    select *, identifier(tidy_text) as tidy_identifier from tidied
)

select text, stated(tidy_text) as word, stated(tidy_identifier) as identifier from identified
