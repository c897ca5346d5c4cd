"""All of Metrospan's SQL.

models/      One SELECT for each table of `staging` and `core`, and the macros that they share.
checks/      SELECTs that return the rows which break a rule.
queries/     All other SELECTs, in a folder for each reader.
catalog/     The published tables and their columns.
migrations/  The steps from one store format to the next.
"""
