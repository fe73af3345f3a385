"""The entry point of `qbridge` and of `python -m qbridge`."""

import gc
import sys

_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000


def start() -> None:
    # Imports make many objects that last, and scanning them is a tenth of a short command.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        from qbridge.cli.main import main
    except KeyboardInterrupt:
        # `main` is not there yet to end without a traceback.
        sys.exit(130)
    gc.freeze()
    main()


if __name__ == "__main__":
    start()
