-- The users' own columns that the settings name and no instrument has. A slip in such a name would change nothing in silence.
select name from column_conditions
union
select name from splitting_columns
except
select lower(name) from core.attributes
except
select unnest(['description', 'criticality', 'lot'])
order by name
