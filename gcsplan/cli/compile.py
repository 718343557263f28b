"""`gcsplan compile`."""

import os
import time

from gcsplan.cli.output import tell
from gcsplan.errors import InputError


def compile() -> None:
    """Compile all inner loops now, so that no later run waits for that."""
    from gcsplan.kernels.compiler import every_kernel, load_everything

    began, folders = time.monotonic(), [each.folder for each in every_kernel()]
    if None in folders:
        raise InputError("no folder can be written to keep compiled code in; set NUMBA_CACHE_DIR")
    tell(f"preparing {len(folders)} inner loops, which takes about a minute the first time")
    load_everything(is_announced=True)
    where = os.path.commonpath([*filter(None, folders)])
    print(f"ready after {time.monotonic() - began:.1f} s; they are kept under {where}")
