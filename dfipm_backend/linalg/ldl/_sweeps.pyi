from ..._base.threads._team import Team
from ._layout import Layout
from ._schedule import Schedule

class Factor:
    layout: Layout
    factor_jobs: Schedule
    solve_jobs: Schedule
    def __init__(
        self, layout: Layout, team: Team, factor_jobs: Schedule, solve_jobs: Schedule
    ) -> None: ...
    def rest(self) -> None: ...
