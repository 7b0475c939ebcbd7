"""The `tierflow` command."""

import signal
import sys

from ._core import TierflowError, command_line


def main() -> int:
    # The command watches for Ctrl-C itself, and Python's handler would raise once it had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return command_line(["tierflow", *sys.argv[1:]])
    except TierflowError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
