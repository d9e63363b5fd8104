"""Management: accounts, the catalogue, tool servers, usage and health."""

from blueprints.admin import auth, call_log, catalogue, projects, system, tool_servers, usage, users

BLUEPRINTS = (
    auth.blueprint,
    users.blueprint,
    projects.blueprint,
    catalogue.blueprint,
    tool_servers.blueprint,
    usage.blueprint,
    call_log.blueprint,
    system.blueprint,
)
