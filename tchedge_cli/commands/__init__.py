"""Each command once, for both the shell and Python: its options, checks, rows and plot."""
