"""The reports. Start at document.py, which turns a report's evidence (evidence.py) into a PDF and a workbook.

intervals/, passport/ and sampling/ pick what each kind of report shows. language/ words it, charts/ draws it, pdf/
and workbooks/ write it, and issue/ puts it in the workspace.
"""
