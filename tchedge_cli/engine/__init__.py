"""Path sources, the one ledger, executors and statistics."""
