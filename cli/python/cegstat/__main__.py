"""The `cegstat` command."""

import os
import shutil
import signal
import sys
import sysconfig

from . import _native


def _script() -> str:
    """The installed command, which starts worker processes."""
    if os.path.basename(sys.argv[0]) == "cegstat":
        return os.path.abspath(sys.argv[0])
    return shutil.which("cegstat", path=sysconfig.get_path("scripts")) or "cegstat"


def main() -> None:
    """Runs the command line, and exits with its status."""
    # Python's own handler would only run after the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["cegstat", *sys.argv[1:]], _script()))


if __name__ == "__main__":
    main()
