"""`python -m skyedge`."""

from skyedge.cli.main import main

main()
