"""A command's options, declared once. Nothing here may be slow to import, or `--help` is."""
