from ..._base.threads import Team
from ._peers import Peers

class Cohort(Team):
    local: Team
    def __init__(self, local: Team, peers: Peers) -> None: ...
