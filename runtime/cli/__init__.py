"""The command `runtime-solve`. `solve_command` declares its flags, and `run` does the work."""

from runtime.cli.solve_command import main

__all__ = ["main"]
