"""`python -m skyedge`."""

from skyedge.cli.main import main

if __name__ == "__main__":
    main()
