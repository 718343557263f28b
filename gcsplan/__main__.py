"""`python -m gcsplan` is the `gcsplan` command."""

from gcsplan.cli import main

if __name__ == "__main__":
    main()
