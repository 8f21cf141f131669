"""`python -m runtime` is `runtime-solve`."""

from runtime.cli import main

if __name__ == "__main__":
    main(prog_name="runtime-solve")
