"""What `simulate` computes: rules on simulated paths."""
