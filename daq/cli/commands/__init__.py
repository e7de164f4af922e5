"""One module for each group of commands, each with a `typer.Typer` named `app`.

Every module here is imported for `gcvuv --help`, so a command imports what it needs when it runs.
"""
