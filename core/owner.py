"""Who a piece of data belongs to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Owner:
    """A scope of data: all of one user's, or only that of one of their projects."""

    user_id: str
    project_id: str | None
