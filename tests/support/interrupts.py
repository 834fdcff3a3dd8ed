"""Ctrl-C at each place where Python would look for it: as a function begins, and after a call."""

import sys
from inspect import CO_GENERATOR
from itertools import count


def cut_short(action, at):
    """Whether Ctrl-C at that place came before `action` had ended."""
    places = count()

    def hear(frame, event, _):
        is_ours = "dfipm_backend" in frame.f_code.co_filename and event in ("call", "c_return")
        if is_ours and not frame.f_code.co_flags & CO_GENERATOR and next(places) == at:
            raise KeyboardInterrupt

    sys.setprofile(hear)
    try:
        action()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return next(places) > at
