"""Terminal tables, file formats and plots."""
