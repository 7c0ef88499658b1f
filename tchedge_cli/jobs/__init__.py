"""What runs a command for either front end: its declaration, its job and its result."""
