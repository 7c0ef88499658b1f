"""Layouts: what each program's export looks like, as data."""
