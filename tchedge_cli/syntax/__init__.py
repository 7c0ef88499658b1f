"""How people spell numbers, times, names and files, and the field types that read them."""
