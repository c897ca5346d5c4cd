"""Result frames in, PDFs out."""
