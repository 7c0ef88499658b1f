"""Rules that users write: what they are given, and how they become strategies."""
