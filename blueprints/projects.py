"""Projects: API keys with their settings."""

from collections.abc import Iterable

from access.caller import login, member
from access.projects import IssuedKey
from blueprints.http import Blueprint, caller, paged, requires, services
from core.json import Json
from core.owner import Owner
from models.accounts import Project
from schemas import projects as schemas
from schemas.http.envelopes import Error
from schemas.http.paging import PageQuery

blueprint = Blueprint("projects", Error, "/v1/projects", "API keys and their settings.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(PageQuery, location="query")
@blueprint.response(200, schemas.ProjectPage)
@paged
def list_projects(query: Json) -> Iterable[Project]:
    """List the caller's projects, newest first. A key sees only its own."""
    return Project.of(caller().owner)


@blueprint.post("")
@requires(login)
@blueprint.arguments(schemas.NewProject)
@blueprint.response(201, schemas.ProjectWithKey)
def create_project(body: Json) -> Json:
    """Create a project. Its key is shown only in this answer."""
    return _with_key(services().projects.create(caller().user, **body))


@blueprint.get("/<project_id>")
@requires(member)
@blueprint.response(200, schemas.Project)
def read_project(project_id: str) -> Project:
    """Read a project."""
    return own_project(project_id)


@blueprint.put("/<project_id>")
@requires(login)
@blueprint.arguments(schemas.ProjectChange)
@blueprint.response(200, schemas.Project)
def update_project(body: Json, project_id: str) -> Project:
    """Change a project."""
    return services().projects.update(caller().user, own_project(project_id), **body)


@blueprint.post("/<project_id>/rotate")
@requires(login)
@blueprint.response(200, schemas.ProjectWithKey)
def rotate_key(project_id: str) -> Json:
    """Replace the project's key."""
    return _with_key(services().projects.rotate(own_project(project_id)))


@blueprint.delete("/<project_id>")
@requires(login)
@blueprint.response(204)
def revoke_project(project_id: str) -> None:
    """Revoke the project's key, and stop its runs. Its data stays with the user."""
    project = own_project(project_id)
    services().projects.revoke(project)
    services().runs.stop_all(Owner(project.user_id, project.id))


def own_project(project_id: str) -> Project:
    return Project.find(services().db, caller().owner, project_id)


def _with_key(issued: IssuedKey) -> Json:
    return issued.project.columns() | {"api_key": issued.api_key}
