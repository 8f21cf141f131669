"""`python -m runtime.service` is `runtime-serve`."""

from runtime.service.command import main

if __name__ == "__main__":
    main(prog_name="runtime-serve")
