-- Macros for the SELECTs in staging/ and core/.

-- Text in half-width characters, without invisible characters, and with single inner spaces. NULL if nothing is left.
create temp macro tidy(text) as
    case
        when text is null or regexp_full_match(text, '[!-~]+( [!-~]+)*') then text
        else nullif(trim(regexp_replace(regexp_replace(
            translate(
                nfc_normalize(text),
                '！＂＃＄％＆＇（）＊＋，－．／０１２３４５６７８９：；＜＝＞？＠ＡＢＣＤＥＦＧＨＩＪＫＬＭＮＯＰＱＲＳＴＵＶＷＸＹＺ［＼］＾＿｀ａｂｃｄｅｆｇｈｉｊｋｌｍｎｏｐｑｒｓｔｕｖｗｘｙｚ｛｜｝～',
                '!"#$%&''()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\]^_`abcdefghijklmnopqrstuvwxyz{|}~'
            ),
            '\p{Cf}', '', 'g'), '[\p{Z}\p{Cc}]+', ' ', 'g')), '')
    end;

-- The digits in which no placeholder ends, as code points. Most serials end in one, and skip the slow test.
set variable plain_endings = list_filter(
    range(48, 58), lambda code: not list_contains([unicode(word[-1]) for word in getvariable('placeholders')], code)
)::integer[];

-- The Unicode pattern is slow to compile. Outside a lambda, it adds over 0.1 s to every cleaning, however small.
create temp macro has_letter_or_digit(text) as
    case
        when regexp_matches(text, '[0-9A-Za-z]') then true
        else list_transform([text], lambda whole: regexp_matches(whole, '[\p{L}\p{N}]'))[1]
    end;

-- NULL for a placeholder: a listed word, or text with no letter or digit.
create temp macro stated(text) as
    case
        when list_contains(getvariable('plain_endings'), unicode(right(text, 1))) then text
        when has_letter_or_digit(text)
            and not list_contains(
                getvariable('placeholders'),
                replace(replace(replace(replace(lower(text), ' ', ''), '.', ''), '(', ''), ')', '')
            )
            then text
    end;

-- Spreadsheets write 123 as 123.0, and some exports guard it as ="123" or '123.
create temp macro identifier(text) as
    case
        when contains(text, '.0') or contains(text, ',0') or starts_with(text, '="') or starts_with(text, '''')
            then regexp_replace(text, '^([0-9]+)[.,]00?$|^="(.*)"$|^''([^'']+)$', '\1\2\3')
        else text
    end;

-- A key that ignores case, Cyrillic look-alikes and spaces. A space between digits matters, and so does the m of mΩ.
create temp macro spelling_key(text) as
    replace(regexp_replace(
        translate(
            upper(regexp_replace(text, '[mм]( ?(?:Ω|[Oo]hm|Ом))', 'milli\1', 'g')),
            'АВЕЁКМНОРСТУХ‐‑‒–—−',
            'ABEEKMHOPCTYX------'
        ),
        '([0-9]) ([0-9])', '\1_\2', 'g'
    ), ' ', '');

-- A looser key, which also ignores punctuation that is not between digits, and takes O for 0.
create temp macro loose_key(text) as
    case
        when regexp_full_match(text, '[0-9A-Z/-]+') then replace(replace(replace(text, '-', ''), '/', ''), 'O', '0')
        else translate(
            regexp_replace(regexp_replace(spelling_key(text), '([0-9])[.,]([0-9])', '\1d\2', 'g'), '[^\p{L}\p{N}+]', '', 'g'),
            'O', '0'
        )
    end;

create temp macro same_names(one, other) as
    one.manufacturer is not distinct from other.manufacturer
    and one.model is not distinct from other.model
    and one.approved_type is not distinct from other.approved_type
    and one.similar_group is not distinct from other.similar_group
    and one.instrument_class is not distinct from other.instrument_class;

-- One part of a key whose parts are joined by bars.
create temp macro key_part(text) as replace(replace(coalesce(text, ''), '\', '\\'), '|', '\|');

-- A condition of a rule in the settings. Missing text matches only "*".
create temp macro matches(text, pattern) as regexp_full_match(coalesce(text, ''), pattern);

-- The text under which raw.terms has an interval, which includes the unit from the column beside it.
create temp macro with_unit(number, unit) as case when unit is null then number else number || ' ' || unit end;

-- A validity of 364 or 366 days is a 12-month interval. One of over 30 years stands for "never expires".
create temp macro whole_months(days) as
    case
        when days > 30 * 366 then null
        when days > 3 and abs(days - round(days / 30.4375) * 30.4375) <= 3
            then ceil(round(days / 30.4375) * 30.4375 - 0.5)::integer
        when days > 0 then days::integer
    end;

-- Limits within 10% of each other are the same one, since one that is worked out from the day's reference varies.
create temp macro is_same_size(one, other) as greatest(one, other) <= 1.1 * least(one, other);

-- A number by which two files are joined, as either may have saved it.
create temp macro link_key(text) as nullif(upper(regexp_replace(text, '^\s*''|^="|"$|[.,]00?\s*$|[\s\x{a0}]', '', 'g')), '');

-- Orders rows by their dates, and within a day by their places in the files.
create temp macro recency_of(verified_on, row_id) as ((verified_on - date '0001-01-01')::hugeint << 64) + row_id;

create temp macro procedure_key(text) as replace(lower(text), ' ', '');

-- Fisher's exact test of a failures in m spans against b in n: twice the smaller tail of the hypergeometric law.
create temp macro ln_choose(n, k) as lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1);

create temp macro fisher_p_value(a, m, b, n) as round(least(1, 2 * list_sum([
    exp(ln_choose(m, k) + ln_choose(n, a + b - k) - ln_choose(m + n, a + b))
    for k in case when a * n <= b * m then range(greatest(0, a + b - n), a + 1) else range(a, least(m, a + b) + 1) end
])), 10);

set variable units = (select map(list(symbol), list({'quantity': quantity, 'factor': factor})) from units);

-- An unknown unit is a quantity of its own.
create temp macro quantity_of(unit) as coalesce((getvariable('units')[unit]).quantity, unit);

create temp macro factor_of(unit) as coalesce((getvariable('units')[unit]).factor, 1);

-- The factor from one unit to another: NULL for different quantities, and 1 if either unit is not stated.
create temp macro conversion(from_unit, to_unit) as
    case
        when from_unit is null or to_unit is null or from_unit = to_unit then 1
        when quantity_of(from_unit) = quantity_of(to_unit) then factor_of(from_unit) / factor_of(to_unit)
    end;

-- For a difference, such as a limit, a kelvin is a degree Celsius.
create temp macro step_conversion(from_unit, to_unit) as
    conversion(replace(from_unit, '°C', 'K'), replace(to_unit, '°C', 'K'));

-- A difference without the noise of binary fractions, by which 10.05 - 10 would exceed 0.05.
create temp macro exact_difference(minuend, subtrahend) as
    round(minuend - subtrahend, 14 - floor(log10(greatest(abs(minuend), abs(subtrahend), 1e-290)))::integer);

-- Whether an error is beyond either limit of a reading or a set. NULL if it has none.
create temp macro is_beyond(error, size, lower_limit, upper_limit) as
    greatest(error - upper_limit, lower_limit - error) > 1e-12 * size;

-- A hash of an instrument's day. A collision does no harm: those rows are then compared in full.
create temp macro day_key(instrument_id, verified_on) as hash(instrument_id, verified_on);
