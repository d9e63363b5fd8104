"""What reflection leaves on a conversation's row. Stored as JSON."""

import math

from msgspec.structs import replace

from core.messages import Value


class Namespace(Value, frozen=True):
    """Whose memory, within one account."""

    project_id: str | None
    name: str  # "" for a login's own


class Summary(Value, frozen=True):
    """A summary of the turns up to `through`, in the versions that were chosen then."""

    through: int = 0
    choices: dict[int, int] = {}
    text: str = ""
    goals: tuple[str, ...] = ()


class Pending(Value, frozen=True):
    """A reflection that is under way, or the last one if it failed."""

    summary: Summary
    data_hash: str
    at_turn: int
    failed: bool = False
    first_turn: int = 0  # of those that it is given word for word


class Reflection(Value, frozen=True):
    summaries: tuple[Summary, ...] = ()  # newest first
    count: int = 0
    at: int = 0
    data_hash: str = ""
    pending: Pending | None = None
    start: int = 0  # no summary may cover these first turns, which hold something forgotten

    def before(self, turn: int) -> "Reflection":
        """Without what was made, or is being made, from this turn and later ones."""
        summaries = tuple(summary for summary in self.summaries if summary.through < turn)
        data_hash = self.data_hash if summaries == self.summaries else ""
        return replace(self, summaries=summaries, data_hash=data_hash, pending=None)

    def summary_for(self, choices: dict[int, int], before_turn: float = math.inf) -> Summary | None:
        """The newest summary that matches the chosen versions and ends before `before_turn`."""
        earlier = (summary for summary in self.summaries if summary.through < before_turn)
        return next((s for s in earlier if choose_alike(choices, s.choices, s.through)), None)


def choose_alike(one: dict[int, int], other: dict[int, int], last_turn: int) -> bool:
    """Whether both have the same version of each turn up to this one."""
    turns = (turn for turn in one.keys() | other.keys() if turn <= last_turn)
    return all(one.get(turn, 1) == other.get(turn, 1) for turn in turns)
