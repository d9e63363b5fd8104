"""A worker's life: its start, the timers that run while it serves, and its shutdown."""

from collections.abc import Callable
from contextlib import suppress

import gevent

from access.credentials import CHECK_SECONDS
from core.library_logs import announce
from core.logs import log
from models.migrations import migrate
from services import Services
from storage.bus import RedisBus
from storage.cache import LocalCache
from storage.failures import DatabaseFailure
from storage.redis_client import RedisDown


class Lifespan:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._timers: list[gevent.Greenlet[..., None]] = []
        self._draining: gevent.Greenlet[..., None] | None = None

    def start(self) -> None:
        services = self._services
        migrate(services.settings)
        email = services.settings.admin_email
        services.users.create_first_admin(email, services.settings.admin_password)
        if services.users.awaiting_password(email):
            announce(f"The admin has no password yet. Run: rejoinder reset-password {email}")
        services.discovery.seed(services.settings.environment)
        services.lease.renew()
        self._start_timers()

    def every(self, seconds: float, work: Callable[[], object]) -> None:
        self._timers.append(gevent.spawn(_repeat, seconds, work))

    def _start_timers(self) -> None:
        services, every = self._services, self.every
        every(services.lease.renew_seconds, services.lease.renew)
        every(600, services.lease.delete_expired)
        every(0.5, services.recovery.sweep)
        every(0.25, services.remote_logs.poll)
        every(0.3, services.runs.obey_stop_flags)
        every(CHECK_SECONDS, services.credentials.end_revoked)
        every(1, services.budgets.release_lapsed)
        every(2, services.erasures.retry)
        every(2, services.discovery.refresh)
        every(2, services.approvals.expire)
        every(2, services.retention.prune_temporary_runs)
        every(30, services.uploads.prune)
        every(30, services.ingestion.fail_abandoned)
        every(1, services.tool_servers.sessions.tend)
        every(3600, services.retention.prune)
        every(1, services.run_store.checkpoint)
        every(0.5, services.ledger.flush)
        every(2, services.ledger.update_totals)
        every(10, services.throttles.renew_streams)
        every(0.5, services.call_log.flush)
        every(600, services.call_log.prune)
        every(1, services.health.flush)
        every(3600, services.health.prune)
        every(1, services.db.close_idle)
        every(2, services.client.transport.close_idle)
        every(30, services.limiter.remove_expired)
        if isinstance(services.cache, LocalCache):
            every(30, services.cache.remove_expired)
        if services.redis and services.event_writer and isinstance(services.bus, RedisBus):
            every(0.1, services.bus.listen)
            every(5, services.redis.examine)
            every(10, services.redis.close_idle)
            every(0, services.event_writer.write_forever)
            every(0.5, services.event_writer.catch_up)

    def drain(self) -> None:
        """Finish or hand over this worker's runs. Every caller waits for the same drain."""
        if self._draining is None:
            seconds = self._services.settings.drain_seconds
            self._draining = gevent.spawn(self._services.registry.drain, seconds)
        self._draining.join()

    def close(self) -> None:
        services = self._services
        self.drain()
        gevent.killall(self._timers, timeout=5)
        if services.event_writer:
            services.event_writer.flush()
        with suppress(DatabaseFailure):
            services.ledger.flush()
            services.call_log.flush()
            services.health.flush()
        services.lease.give_up()
        services.db.close_idle(0)
        if services.monitor.tracer:
            services.monitor.tracer.close()


def _repeat(seconds: float, work: Callable[[], object]) -> None:
    while True:
        try:
            work()
        except (DatabaseFailure, RedisDown):
            pass  # its cause is logged, and the next round tries again
        except Exception:
            log.exception("timer failed", work=work.__qualname__)
        gevent.sleep(seconds)
