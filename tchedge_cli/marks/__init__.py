"""What a book is worth at any time and price: one interface in `base.py`, and one file a kind."""
