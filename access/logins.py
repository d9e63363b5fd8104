"""Signing in and out."""

import secrets
from dataclasses import dataclass

from gevent.lock import Semaphore

from access import passwords, tokens
from access.caller import Caller
from access.credentials import Credentials
from access.users import local_identity
from core.clock import now
from core.errors import RateLimited, Unauthenticated
from core.ids import digest
from models.accounts import Login, User
from storage.database import Database
from storage.rate_limits import RateLimiter

_WINDOW_SECONDS = 300
_FAILURES_PER_ACCOUNT = 10  # from one address, so that a stranger cannot lock the owner out
_FAILURES_PER_ADDRESS = 100


@dataclass(frozen=True)
class Tokens:
    access: str
    refresh: str | None = None
    expires_in: int = tokens.ACCESS_SECONDS


class Logins:
    def __init__(self, db: Database, limiter: RateLimiter, credentials: Credentials) -> None:
        self._db = db
        self._limiter = limiter
        self._credentials = credentials
        # An attempt counts as failed while it lasts, so one user's logins are serialized.
        self._locks = [Semaphore() for _ in range(4)]

    def verify(self, email: str, password: str, address: str) -> User:
        identity, attempt = local_identity(email), secrets.token_hex(8)
        user = self._db.one(User.select().where(User.identity == identity, User.active))
        by_account, by_address = f"logins:{digest(identity, address)}", f"logins:{address}"
        limits = {by_account: _FAILURES_PER_ACCOUNT, by_address: _FAILURES_PER_ADDRESS}
        with self._locks[hash(identity) % len(self._locks)]:
            # Counted first and released on success, so that concurrent guesses count too.
            for key, limit in limits.items():
                if wait := self._limiter.acquire(key, attempt, limit, _WINDOW_SECONDS):
                    raise RateLimited("Too many failed logins. Try again later.", retry_after=wait)
            if not passwords.matches(password, user.password_hash if user else None) or not user:
                raise Unauthenticated("Invalid credentials", code="invalid_credentials")
            self._limiter.reset(by_account)
            self._limiter.release(by_address, attempt)
        return user

    def begin(self, user: User) -> Tokens:
        self._db.run(Login.delete().where(Login.expires_at < now()))
        login = Login(user_id=user.id, expires_at=now() + tokens.REFRESH_SECONDS * 1000)
        self._db.insert(login)
        return Tokens(tokens.access_token(login.id, user), tokens.refresh_token(login))

    def refresh(self, refresh_token: str) -> Tokens:
        login_id = tokens.read_login_id(refresh_token, "refresh")
        return Tokens(tokens.access_token(login_id, self._credentials.for_login(login_id).user))

    def sign_out(self, caller: Caller) -> None:
        if caller.revocation:
            self._credentials.external.revoke(caller.revocation)
        else:
            self._db.run(Login.delete().where(Login.id == caller.login_id))
        self._credentials.changed()
