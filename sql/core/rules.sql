select *
from (values
    (1, 'span', 'accepted', false, 'Closes a span'),
    (2, 'first_record', 'accepted', false, 'First record of the instrument; closes no span'),
    (3, 'initial', 'accepted', false, 'Initial verification; restarts the clock'),
    (4, 'after_repair', 'accepted', false, 'Verification after repair; restarts the clock'),
    (5, 'unknown_repair', 'accepted', true, 'Repair after a pass, so its prior state is unknown; restarts the clock'),
    (6, 'retest', 'accepted', true, 'Retest soon after a failure; restarts the clock'),
    (7, 'functional', 'accepted', true, 'A defect that is not a tolerance failure; restarts the clock'),
    (8, 'same_day', 'accepted', true, 'One of several rows of the same visit'),
    (9, 'duplicate', 'excluded', true, 'Repeats an earlier row; counted once'),
    (10, 'reissued', 'excluded', true, 'Replaced by the same certificate in a later file'),
    (11, 'pending', 'excluded', true, 'The result is pending'),
    (12, 'after_as_of', 'excluded', true, 'Dated after the as-of date'),
    (13, 'history_break', 'excluded', true, 'Too long after the previous visit; restarts the clock'),
    (14, 'before_change', 'excluded', true, 'The span began before the limit or the procedure changed'),
    (15, 'extra_cells', 'rejected', true, 'More cells than headers; a separator in a cell needs quotes'),
    (16, 'no_identity', 'rejected', true, 'No serial or asset id, or a placeholder for one'),
    (17, 'damaged_identity', 'rejected', true, 'A spreadsheet has turned the identity into a rounded number'),
    (18, 'unreadable_date', 'rejected', true, 'The date is missing or unreadable'),
    (19, 'impossible_date', 'rejected', true, 'The date is before cleaning.earliest_date'),
    (20, 'unknown_result', 'rejected', true, 'The result is missing or not listed under [values.result]'),
    (21, 'unknown_kind', 'rejected', true, 'The kind is not listed under [values.kind]')
) as rules (position, rule, status, is_anomaly, explanation)
