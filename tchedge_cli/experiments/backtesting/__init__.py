"""What `backtest` computes: rules on the rolling windows of a history."""
