"""Files that other programs exported: their rows, dates, numbers and headings."""
