"""`python -m dfipm_backend.autoload on` makes every host find the solver with no import line.

It is off by default, because it runs a little code at every start of the interpreter.
"""

import argparse
import shutil
import sysconfig
from pathlib import Path

from ._hosts import hook

__all__: list[str] = []

_NAME = "_dfipm_autoload"


def _main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m dfipm_backend.autoload",
        description="Make CVXPY, Pyomo, linopy, PuLP and cobra find the solver without `import "
        "dfipm_backend`, through a .pth file. Turn it off before you uninstall the package.",
    )
    parser.add_argument("state", choices=["on", "off"])
    parser.add_argument(
        "--site",
        type=Path,
        default=Path(sysconfig.get_path("purelib")),
        help="the site-packages folder to change (default: %(default)s)",
    )
    arguments = parser.parse_args()
    # A copy of the hook, since importing it from the package would load NumPy at every start.
    module, pth = arguments.site / f"{_NAME}.py", arguments.site / "dfipm_autoload.pth"
    try:
        if arguments.state == "on":
            shutil.copyfile(hook.__file__, module)
            pth.write_text(f"import {_NAME}; {_NAME}.watch()\n")
        else:
            pth.unlink(missing_ok=True)
            module.unlink(missing_ok=True)
    except OSError as error:
        parser.error(f"cannot change {arguments.site}: {error.strerror}")
    print(f"Autoload is {arguments.state} in {arguments.site}")


if __name__ == "__main__":
    _main()
