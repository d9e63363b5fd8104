"""Who a piece of data belongs to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Owner:
    """A scope of data: all of one user's, or only that of one of their projects."""

    user_id: str
    project_id: str | None

    def covers(self, other: "Owner") -> bool:
        return self.user_id == other.user_id and self.project_id in (None, other.project_id)
