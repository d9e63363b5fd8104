"""Finds out which version of the protocol a server speaks, and opens a session."""

import gevent

from engine.tools.mcp.operation import Operation
from engine.tools.mcp.rpc import ErrorAnswer
from engine.tools.mcp.session import CLIENT_INFO, METHOD_NOT_FOUND, STATELESS_VERSION, Session
from engine.tools.mcp.values import Endpoint, McpError

_HANDSHAKE_VERSIONS = ("2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05")
_UNSUPPORTED_VERSION = -32022
_STATELESS_ERRORS = (-32020, -32021)  # wrong headers; a capability that we lack
# What servers of 2025 answer to a method that they do not know, sent without a session.
_NOT_UNDERSTOOD = (200, 400, 404, 405, 406, 409, 415, 422, 500, 501)
_NO_COMMON_VERSION = "The tool server speaks no version of MCP that Rejoinder knows."


def open_session(endpoint: Endpoint, operation: Operation) -> Session:
    stateless = Session(endpoint, STATELESS_VERSION)
    lacks_discovery = False
    try:
        if _is_accepted(stateless, operation):
            return stateless
    except ErrorAnswer as error:
        if error.status not in _NOT_UNDERSTOOD or error.code in _STATELESS_ERRORS:
            raise
        lacks_discovery = error.code == METHOD_NOT_FOUND
    try:
        return _initialize(endpoint, operation)
    except ErrorAnswer as error:
        if lacks_discovery and error.status in (400, 404):
            return stateless
        if error.code == _UNSUPPORTED_VERSION:
            raise McpError(_NO_COMMON_VERSION) from None
        raise


def _is_accepted(session: Session, operation: Operation) -> bool:
    try:
        result = session.request(operation, "server/discover", {})
    except ErrorAnswer as error:
        supported = error.data.get("supported") if isinstance(error.data, dict) else None
        if error.code == _UNSUPPORTED_VERSION and _names_stateless(supported):
            return True  # during an upgrade, one replica may refuse what the others take
        raise
    if "supportedVersions" in result:
        return _names_stateless(result["supportedVersions"])
    return "resultType" in result  # some older servers give every method an empty result


def _names_stateless(versions: object) -> bool:
    return isinstance(versions, list) and STATELESS_VERSION in versions


def _initialize(endpoint: Endpoint, operation: Operation) -> Session:
    session = Session(endpoint, None)
    offer = {"protocolVersion": _HANDSHAKE_VERSIONS[0], "capabilities": {}}
    try:
        result = session.request(operation, "initialize", {**offer, "clientInfo": CLIENT_INFO})
        if result.get("protocolVersion") not in _HANDSHAKE_VERSIONS:
            raise McpError(_NO_COMMON_VERSION)
        session.version = result["protocolVersion"]
        session.notify(operation, {"method": "notifications/initialized"})
    except BaseException:
        gevent.spawn(session.end)
        raise
    return session
