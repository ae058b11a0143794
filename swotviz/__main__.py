"""`python -m swotviz`, which is the same as the `swotviz` command."""

from swotviz.cli import main

if __name__ == "__main__":
    main()
