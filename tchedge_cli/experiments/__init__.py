"""What each command computes: a scenario in, rows out."""
