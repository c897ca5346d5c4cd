"""From HTML to a PDF/A-3 with its attachments."""
