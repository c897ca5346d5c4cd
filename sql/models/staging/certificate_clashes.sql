-- Rows whose certificate an earlier file gives to the same serial with another date or model. Both rows count.
with issues as (
    select row_id, file_id, instrument_id, coalesce(asset_id, serial) as number, certificate, verified_on, region
    from staging.parsed_rows
    anti join staging.repeated_rows using (row_id)
    where is_log and rule is null and hash(coalesce(asset_id, serial), certificate) in (from staging.shared_certificates)
)

select later.row_id, later.certificate, min(earlier.row_id) as earlier_row_id
from issues as later
inner join issues as earlier using (number, certificate)
where earlier.file_id < later.file_id
    and (earlier.instrument_id <> later.instrument_id or abs(later.verified_on - earlier.verified_on) > $reissue_days)
    -- A number that one file gives twice is not meant to be unique.
    and hash(number, certificate) not in (
        select hash(number, certificate) from issues group by number, certificate, file_id having count(*) > 1
    )
group by all
