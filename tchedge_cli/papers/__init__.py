"""The papers' tables and figures, and the check against print."""
