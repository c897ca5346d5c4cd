"""Evidence in, documents out: what each report shows, its wording, its PDF and its workbook."""
