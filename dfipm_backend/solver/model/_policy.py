"""Learns how much work a start deserves."""

from typing import NamedTuple

_TOKEN_SHARE = 0.1  # of the usual budget: enough for a small change, and little to lose
_BACKING_OFF = 3  # each further loss lengthens a pause by this factor,
_MOST_LOSSES = 5  # up to this many


class Payoff(NamedTuple):
    """Starts lose about as much when they are given up as they win when they are not."""

    cold_work: float = 0.0  # of the last cold solve, which sets a start's budget; 0 if unknown
    losses: int = 0  # less the wins since
    pause: int = 0  # solves that are left before a start gets its whole budget again

    def share(self) -> float:
        return _TOKEN_SHARE if self.pause else 1.0

    def after(self, cold_work: float, paid: bool | None) -> "Payoff":
        """`paid` is None if the solve had no start."""
        losses, pause = self.losses, max(self.pause - 1, 0)
        if paid:
            losses = max(losses - 1, 0)
            pause = min(pause, _pause(losses))
        elif paid is not None and not self.pause:
            losses = min(losses + 1, _MOST_LOSSES)
            pause = _pause(losses)
        return Payoff(cold_work or self.cold_work, losses, pause)


WARY = Payoff(losses=2)


def _pause(losses: int) -> int:
    return _BACKING_OFF ** max(losses - 1, 0) - 1
