"""How a report is worded, in English, Chinese and Russian. It is done in three layers:

1. All words are messages in report_templates/messages/LANGUAGE.toml.
2. `Wording` fills in a message, and writes numbers, dates and names. It knows nothing of the result tables.
3. Text that has to be put together from a result is a function `describe_THING(wording, result)` in the module of
   its subject, such as interval_sentences.py. The reports, the workbooks and the commands all call that function.

A template chooses which paragraphs appear. In it, `say` is `Wording.say`, `show` is the `Wording`, and each
`describe_` function has its `wording` already given, as in `describe_reason(group)`. pdf/html.py lists the modules.
"""
