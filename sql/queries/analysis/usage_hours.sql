-- The hours of use since the last renewal, at both ends of each span for which they are known.
with visits as (
    select
        instrument_id,
        serial_group,
        coalesce(model_group, similar_group, instrument_class) as finest_group,
        verified_on,
        verified_on - previous_on as days,
        usage_hours,
        usage_hours - lag(usage_hours) over history as rise,
        count(*) filter (is_renewed) over earlier as n_renewals
    from core.visits
    inner join core.instruments using (instrument_id)
    where instrument_id in (select instrument_id from core.visits where usage_hours is not null)
    window
        history as (partition by instrument_id order by verified_on),
        earlier as (partition by instrument_id order by verified_on rows between unbounded preceding and 1 preceding)
),

-- An hour meter nearly always rises, and the hours of single spans do so half the time.
meanings as (
    select
        finest_group,
        coalesce($usage_hours, case
            when count(rise) < 20 then null
            when avg((rise > 0)::integer) > 0.9 then 'counter'
            when avg((rise < 0)::integer) > 0.3 then 'since_last_visit'
        end) as meaning
    from visits
    where usage_hours is distinct from rise
    group by finest_group
),

used as (
    select
        *,
        case when meaning = 'counter' then rise when meaning is not null or rise = usage_hours then usage_hours end as stated,
        -- A meter that ran backwards or too fast was replaced or misread.
        case when stated between 0 and 24 * (days + 1) then stated end as hours
    from visits
    left join meanings using (finest_group)
)

select
    serial_group,
    verified_on as ended_on,
    meaning is null and stated is null and usage_hours is not null as is_ambiguous,
    case when bool_and(hours is not null) over since_renewal then sum(hours) over since_renewal end as hours_end,
    coalesce(sum(hours) over before, 0) as hours_start
from used
where days is not null
window
    since_renewal as (partition by instrument_id, n_renewals order by verified_on),
    before as (partition by instrument_id, n_renewals order by verified_on rows between unbounded preceding and 1 preceding)
