select field, spelling, name, outcome from core.spellings order by outcome, field, name, spelling
