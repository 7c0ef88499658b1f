"""The shell: Typer commands made from the models of their options."""
