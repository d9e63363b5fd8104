"""Whose session a call goes to, at a server that may keep state in it (a browser, a cart).

A session has one user, project and end user. It is stored, so that any worker can go on with it.
"""

from contextlib import suppress
from weakref import WeakSet

import msgspec
from gevent.pool import Pool

from core.clock import HOUR, now
from core.errors import Conflict, NotFound
from core.events import ToolEnded
from core.ids import digest
from core.json import to_json
from core.pacing import paced
from core.request import ChatRequest
from engine.runs.run import ActiveRun
from engine.tools.mcp import Endpoint, Keeper, McpError, Session
from models.accounts import User
from models.conversations import Conversation
from models.runs import Run
from models.tools import ToolServer, ToolSession
from storage.database import Database
from storage.encryption import Vault
from storage.failures import DatabaseFailure

NO_SESSION = "The session at the tool server could not be read or stored."

_MAX_SESSIONS = 2000  # of one user at one server
_IDLE_MS, _UNSTORED_IDLE_MS = 4 * HOUR, HOUR  # neither is shorter than a call
_PING_MS = 5 * 60_000
_EARLIER_RUNS = 100
_TENDED_AT_ONCE = 64


class ToolSessions:
    def __init__(self, db: Database, vault: Vault) -> None:
        self.db = db
        self.vault = vault
        self.passing: WeakSet[ActiveRun] = WeakSet()  # in no conversation, and nobody's

    def end_those_of(self, run: ActiveRun) -> None:
        """If it has no conversation and names no end user, so that nobody else can find them."""
        if run in self.passing:
            own = (ToolSession.run_id == run.info.id) & ToolSession.conversation_id.is_null()
            with suppress(DatabaseFailure):  # they then expire
                self.db.run(ToolSession.ending(own))

    def tend(self) -> None:
        """Keeps sessions alive, and ends those that have expired. Any worker may do this."""
        due = ToolSession.select().where(ToolSession.due_at <= now()).order_by(ToolSession.due_at)
        while rows := self.db.all(due.limit(_TENDED_AT_ONCE)):
            Pool().map(self._visit, [row for row in rows if self._claim(row)])

    def _claim(self, row: ToolSession) -> bool:
        """If this worker dies before its visit, the row falls due again."""
        unchanged = (ToolSession.id == row.id) & (ToolSession.due_at == row.due_at)
        if row.run_id and row.expires_at <= now():
            is_its = Run.id == row.run_id
            if row.conversation_id:
                is_its |= Run.conversation_id == row.conversation_id
            if self.db.one(Run.select(Run.id).where(is_its, Run.not_ended())):  # one may wait
                row.expires_at = now() + _IDLE_MS
            else:  # so that no run takes it up while it is being ended
                self.db.run(ToolSession.ending(unchanged))
                return False
        later = ToolSession.update(due_at=now() + _PING_MS, expires_at=row.expires_at)
        return bool(self.db.run(later.where(unchanged)))

    def _visit(self, row: ToolSession) -> None:
        session = _session_in(row, self.vault)
        if row.expires_at and (session is None or session.keep_alive()):
            return
        if session and not session.is_stale:
            session.end()
        with suppress(DatabaseFailure):
            self.db.run(ToolSession.delete().where(ToolSession.id == row.id))


class StoredKeeper(Keeper):
    """For the calls of one step to one server."""

    def __init__(
        self,
        sessions: ToolSessions,
        run: ActiveRun,
        request: ChatRequest,
        server: ToolServer,
        endpoint: Endpoint,
    ) -> None:
        super().__init__()
        self._db, self._vault, self._passing = sessions.db, sessions.vault, sessions.passing
        self._run, self._request = run, request
        self._server_id, self._endpoint = server.id, endpoint
        self._loaded: ToolSession | None = None

        owner, names = run.info.owner, sorted(set(request.end_users))
        self._scope = digest(server.id, server.url, owner.user_id, owner.project_id or "", *names)
        self._conversation_id = (
            run.row.conversation_id if run.row and not run.row.is_temporary else None
        )
        self._is_turn = bool(run.row and run.row.is_turn)
        # Responses that branch from one, like requests with no conversation, may be any of an
        # app's customers unless they say whose they are.
        self._is_alone = not (self._is_turn or names)
        place = run.info.id if self._is_alone else self._conversation_id or ""
        self._place = digest(self._scope, place)

    def load(self) -> Session | None:
        while row := self._find():
            # Whoever goes on from a run first has its session.
            same = (ToolSession.id == row.id) & (ToolSession.run_id == row.run_id)
            self._loaded, columns = row, self._columns(row.expires_at)
            if session := _session_in(row, self._vault):
                session.endpoint = self._endpoint
                columns["encrypted_session"] = self._vault.encrypt(to_json(session))
            columns["conversation_id"] = row.conversation_id or self._conversation_id
            if self._db.run(ToolSession.update(**columns).where(same)):
                return session
        return None

    def keep(self, opened: Session) -> Session:
        row = ToolSession(
            scope=self._scope,
            place=self._place,
            server_id=self._server_id,
            user_id=self._run.info.owner.user_id,
            conversation_id=self._conversation_id,
            encrypted_session=self._vault.encrypt(to_json(opened)),
            **self._columns(),
        )
        try:
            if self._loaded:  # its server has forgotten it
                self._db.run(ToolSession.ending(ToolSession.id == self._loaded.id))
            self._insert(row)
        except Conflict:  # another run of the conversation was first
            return self.load() or self.keep(opened)
        except NotFound:
            raise McpError(NO_SESSION) from None
        self._loaded = row
        return opened

    def _find(self) -> ToolSession | None:
        """The one that the latest of its runs used, or else that of its place."""
        runs = self._runs_followed()
        is_followed = (ToolSession.scope == self._scope) & ToolSession.run_id.in_(runs)
        wanted = ToolSession.select().where(is_followed | (ToolSession.place == self._place))
        order = {run_id: at for at, run_id in enumerate(runs, 1)}
        return max(self._db.all(wanted), key=lambda r: order.get(r.run_id or "", 0), default=None)

    def _runs_followed(self) -> list[str]:
        """Those whose results it has, and itself. Not for a turn, whose history a fork has too."""
        messages = () if self._is_turn else self._request.messages
        results = [result for message in paced(messages) for result in message.tool_results]
        # A new try begins with the results of the one that failed.
        results += [
            event.result for event in paced(self._run.log.events) if isinstance(event, ToolEnded)
        ]
        earlier = list(dict.fromkeys(result.run_id for result in results if result.run_id))
        return [*earlier[-_EARLIER_RUNS:], self._run.info.id]

    def _columns(self, expires_at: int = 0) -> dict[str, object]:
        if self._is_alone and not self._conversation_id:
            self._passing.add(self._run)
        idle = _IDLE_MS if self._conversation_id else _UNSTORED_IDLE_MS
        expires_at = max(expires_at, now() + max(idle, int(self._endpoint.timeout * 1000)))
        return {"run_id": self._run.info.id, "expires_at": expires_at, "due_at": now() + _PING_MS}

    def _insert(self, row: ToolSession) -> None:
        """Under the locks that a deletion takes, so that nothing is stored after one."""
        db = self._db
        with db.transaction():
            if row.conversation_id:
                Conversation.lock(db, row.conversation_id)
            if not db.locked(User.select(User.id).where(User.id == row.user_id, User.active)):
                raise NotFound("User not found")
            theirs = ToolSession.select(ToolSession.id).where(
                ToolSession.user_id == row.user_id, ToolSession.server_id == row.server_id
            )
            by_life = theirs.order_by(ToolSession.expires_at.desc())
            if excess := db.one(by_life.offset(_MAX_SESSIONS - 1)):
                db.run(ToolSession.ending(ToolSession.id == excess.id))
            db.insert(row)


def _session_in(row: ToolSession, vault: Vault) -> Session | None:
    """None if it was encrypted under another secret."""
    text = vault.decrypt(row.encrypted_session)
    return msgspec.json.decode(text, type=Session) if text else None
