-- The usual name of the region, for each text in each file. A row without a region has no text.
select written.file_id, written.text, coalesce(usual.name, 'unassigned') as region
from staging.written_regions as written
left join staging.spellings as usual on usual.field = 'region' and usual.spelling = written.spelling
