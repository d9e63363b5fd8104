"""Users, with their logins, projects and assistants."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import peewee

from core.clock import now
from core.ids import new_id, parse_id
from core.json import Json
from core.messages import Value
from core.owner import Owner
from core.request import ClientRequest
from storage.database import Database
from storage.statements import prepared
from storage.table import JsonField, LongText, Table

LIMITS = ("requests_per_minute", "monthly_budget_usd", "allowed_models")

_BATCH = 500


class Owned(Table):
    """A row of a user, or of one of their projects."""

    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    user_id = peewee.CharField(max_length=36, index=True)
    project_id = peewee.CharField(max_length=36, null=True)
    created_at = peewee.BigIntegerField(default=now)

    @property
    def owner(self) -> Owner:
        return Owner(self.user_id, self.project_id)


class Limited(Table):
    """The limits that a user and a project can each have. Null is no limit."""

    requests_per_minute = peewee.IntegerField(null=True)
    monthly_budget_usd = peewee.DoubleField(null=True)
    allowed_models = JsonField[list[str] | None](list[str], null=True)

    @classmethod
    def by_id(cls, db: Database, ids: Iterable[str | None]) -> dict[str, Self]:
        """Those that still exist."""
        wanted, key = set(ids) - {None}, cls._meta.fields["id"]
        batches = (cls.select().where(key.in_(some)) for some in peewee.chunked(wanted, _BATCH))
        return {getattr(row, key.name): row for query in batches for row in db.all(query)}


class User(Limited):
    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    # A digest of the email, or of an external issuer and subject. So an email links no accounts.
    identity = peewee.CharField(max_length=64, unique=True)
    email = peewee.CharField(null=True)
    name = peewee.CharField(default="")
    avatar = peewee.TextField(null=True)
    password_hash = peewee.CharField(null=True)
    admin = peewee.BooleanField(default=False)
    active = peewee.BooleanField(default=True)
    anonymous = peewee.BooleanField(default=False)
    guest = peewee.BooleanField(default=False)  # from public sign-up, so limited by address
    tier = peewee.CharField(max_length=16, default="free")
    tier_expires_at = peewee.BigIntegerField(null=True)
    created_at = peewee.BigIntegerField(default=now)

    @property
    def is_pro(self) -> bool:
        return self.tier == "pro" and (self.tier_expires_at is None or self.tier_expires_at > now())

    @staticmethod
    def names(user: "User | None") -> dict[str, str | None]:
        """As other objects show their owner. A deleted or anonymous user has neither."""
        name, email = (user.name, user.email) if user else (None, None)
        return {"user_name": name or email, "user_email": email}

    @classmethod
    def find(cls, db: Database, user_id: str) -> "User":
        return db.find(cls.select().where(cls.id == parse_id(user_id)), "User not found")

    @classmethod
    def lock(cls, db: Database, user_id: str) -> None:
        """Serializes the checks and charges of the user's budgets. Take it after other locks."""
        db.locked(_user_id(user_id))


@prepared
def _user_id(user_id: str) -> Iterable[User]:
    return User.select(User.id).where(User.id == user_id)


class Login(Table):
    """One sign-in. Its tokens work for as long as this row exists."""

    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    user_id = peewee.CharField(max_length=36, index=True)
    expires_at = peewee.BigIntegerField(index=True)


class RevokedToken(Table):
    """An external token that was signed out here."""

    digest = peewee.CharField(max_length=64, primary_key=True)
    expires_at = peewee.BigIntegerField(index=True)


class Project(Limited):
    """An API key with its settings. A revoked project has no key and keeps its data."""

    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    user_id = peewee.CharField(max_length=36, index=True)
    name = peewee.CharField()
    key_digest = peewee.CharField(max_length=64, unique=True, null=True)
    expires_at = peewee.BigIntegerField(null=True)  # of the key
    key_hint = peewee.CharField(max_length=16)
    admin = peewee.BooleanField(default=False)
    created_at = peewee.BigIntegerField(default=now)
    updated_at = peewee.BigIntegerField(default=now)
    # An admin's limits. They have columns of their own, which nothing that the owner sends reaches.
    cap_requests_per_minute = peewee.IntegerField(null=True)
    cap_monthly_budget_usd = peewee.DoubleField(null=True)
    cap_allowed_models = JsonField[list[str] | None](list[str], null=True)

    @property
    def status(self) -> str:
        if self.key_digest is None:
            return "revoked"
        return "expired" if self.expires_at is not None and self.expires_at <= now() else "active"

    @property
    def cap(self) -> Limited | None:
        values = {name: getattr(self, f"cap_{name}") for name in LIMITS}
        return Limited(**values) if any(value is not None for value in values.values()) else None

    @property
    def limits(self) -> Limited:
        """Those that hold: of the owner's and the cap's, the stricter."""
        if not (cap := self.cap):
            return self
        own, allowed = self.allowed_models, cap.allowed_models
        if own is not None:
            allowed = own if allowed is None else list(set(own) & set(allowed))
        return Limited(
            requests_per_minute=_lower(self.requests_per_minute, cap.requests_per_minute),
            monthly_budget_usd=_lower(self.monthly_budget_usd, cap.monthly_budget_usd),
            allowed_models=allowed,
        )


def _lower(*limits: float | None) -> float | None:
    return min((limit for limit in limits if limit is not None), default=None)


@dataclass(frozen=True)
class Accounts:
    """Whose limits a call is held to: its user's, and its project's if it has one."""

    user: User
    project: Project | None = None

    @classmethod
    def load(cls, db: Database, owner: Owner) -> "Accounts":
        project = Project.select().where(Project.id == owner.project_id)
        return cls(User.find(db, owner.user_id), db.one(project) if owner.project_id else None)

    @cached_property
    def owner(self) -> Owner:
        return Owner(self.user.id, self.project.id if self.project else None)

    def each(self) -> list[tuple[str, Owner, Limited]]:
        """Each account's kind, the calls that count against it, and its limits."""
        user = ("user", Owner(self.user.id, None), self.user)
        if not self.project:
            return [user]
        limits = self.project.limits
        kind = "project" if limits is self.project else "capped project"
        return [(kind, self.owner, limits), user]

    def budgets(self) -> list[tuple[str, Owner, float]]:
        found = ((kind, owner, limits.monthly_budget_usd) for kind, owner, limits in self.each())
        return [(kind, owner, usd) for kind, owner, usd in found if usd is not None]

    def may_use(self, model: str) -> bool:
        allowed = (limits.allowed_models for _, _, limits in self.each())
        return all(names is None or model in names for names in allowed)


class Preset(Value, frozen=True):
    given: Json  # as its owner wrote it
    request: ClientRequest  # the same, parsed


class Assistant(Owned):
    """A prompt, a model and a preset under one name."""

    name = peewee.CharField()
    system_prompt = LongText[str](default="")
    default_model = peewee.CharField(null=True)
    title_model = peewee.CharField(null=True)
    preset = JsonField[Preset | None](Preset, null=True)
    tool_servers = JsonField[list[str] | None](list[str], null=True)  # their names
    vector_store_ids = JsonField[list[str] | None](list[str], null=True)
    archived_at = peewee.BigIntegerField(null=True)
    updated_at = peewee.BigIntegerField(default=now)
