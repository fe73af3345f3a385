"""The entry point of `qbridge` and of `python -m qbridge`."""

import sys


def start() -> None:
    try:
        from qbridge.cli.main import main
    except KeyboardInterrupt:
        # `main` is not there yet to end without a traceback.
        sys.exit(130)
    main()


if __name__ == "__main__":
    start()
