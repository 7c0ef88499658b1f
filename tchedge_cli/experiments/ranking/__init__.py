"""What `compare` computes: each rule tuned, scored and given a verdict."""
