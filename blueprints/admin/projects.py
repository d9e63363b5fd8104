"""Projects: API keys with their settings."""

from collections.abc import Sequence

from access import policy
from access.policy import USE, admin, login, member
from access.projects import IssuedKey
from blueprints.http import Blueprint, Page, caller, page, requires, rows, services
from core.errors import Invalid
from core.json import Json
from core.owner import Owner
from engine.billing.reports import Selection, spent_this_month_by
from models.accounts import LIMITS, Project, User
from schemas.admin import projects as schemas

blueprint = Blueprint("projects", "/v1/projects", "API keys and their settings.")


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.ProjectQuery, location="query")
@blueprint.response(200, schemas.ProjectPage)
def list_projects(query: Json) -> Page:
    """List the caller's projects, newest first. A key sees only its own, and an admin any."""
    if query["all"] and not policy.is_admin(caller()):
        raise Invalid("all: Only an admin's login can list everyone's projects.", field="all")
    is_wide = query["all"] or "user_id" in query
    projects = policy.overseen_projects(caller()) if is_wide else rows(USE, Project)
    if "user_id" in query:
        projects = projects.where(Project.user_id == query["user_id"].lower())
    found = page(projects, query)
    return Page(_all_shown(found.rows), found.next_cursor)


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
def read_project(project_id: str) -> Json:
    """Read a project. An admin may read anyone's."""
    return _shown(_overseen(project_id))


@blueprint.put("/<project_id>")
@requires(login)
@blueprint.arguments(schemas.ProjectChange)
@blueprint.response(200, schemas.Project)
def update_project(body: Json, project_id: str) -> Json:
    """Change a project. Its cap stays."""
    project = policy.changeable_project(services().db, caller(), project_id)
    return _shown(services().projects.update(caller().user, project, **body))


@blueprint.put("/<project_id>/cap")
@requires(admin)
@blueprint.arguments(schemas.Cap)
@blueprint.response(200, schemas.Project)
def cap_project(body: Json, project_id: str) -> Json:
    """Set limits on anyone's key that its owner cannot lift. Those left out stay as they are."""
    return _shown(services().projects.cap(_overseen(project_id), **body))


@blueprint.delete("/<project_id>/cap")
@requires(admin)
@blueprint.response(204)
def lift_cap(project_id: str) -> None:
    """Lift the cap. The owner's limits stay."""
    services().projects.cap(_overseen(project_id), **dict.fromkeys(LIMITS))


@blueprint.post("/<project_id>/rotate")
@requires(login)
@blueprint.response(200, schemas.ProjectWithKey)
def rotate_key(project_id: str) -> Json:
    """Replace the project's key."""
    project = policy.changeable_project(services().db, caller(), project_id)
    return _with_key(services().projects.rotate(project))


@blueprint.delete("/<project_id>")
@requires(login)
@blueprint.response(204)
def revoke_project(project_id: str) -> None:
    """Revoke the project's key, and stop its runs. An admin may revoke anyone's. Its data stays."""
    project = _overseen(project_id)
    services().projects.revoke(project)
    services().runs.stop_all(Owner(project.user_id, project.id))


def _overseen(project_id: str) -> Project:
    return policy.overseen_project(services().db, caller(), project_id)


def _with_key(issued: IssuedKey) -> Json:
    return _shown(issued.project) | {"api_key": issued.api_key}


def _shown(project: Project) -> Json:
    return _all_shown([project])[0]


def _all_shown(projects: Sequence[Project]) -> list[Json]:
    db, user_ids = services().db, {project.user_id for project in projects}
    owners = User.by_id(db, user_ids)
    spent = spent_this_month_by(db, Selection().only("user_id", *user_ids), "project")
    return [
        project.columns()
        | User.names(owners.get(project.user_id))
        | {"cap": project.cap, "spent_this_month_usd": spent.get(project.id, 0)}
        for project in projects
    ]
