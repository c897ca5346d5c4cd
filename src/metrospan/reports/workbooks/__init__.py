"""The spreadsheets that go with the reports."""
