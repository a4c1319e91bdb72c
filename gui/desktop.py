"""What the monitor asks of the operating system before Qt is loaded."""

import os
import sys

_NICENESS = 10
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


def why_no_window() -> str | None:
    """None when a window can be opened."""
    named = any(os.environ.get(name) for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"))
    if named or sys.platform in ("win32", "darwin"):
        return None
    return "There is no display (neither DISPLAY nor WAYLAND_DISPLAY is set), so this is the terminal view."


def yield_to_the_decoder() -> None:
    """Lower this process's priority. On Linux that holds only for threads that start later, so call it first."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)
