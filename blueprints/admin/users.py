"""Managing users."""

from access.policy import admin
from blueprints.http import Blueprint, Page, page, requires, services
from core.json import Json
from core.owner import Owner
from models.accounts import User
from schemas.admin import users as schemas
from schemas.http.paging import PageQuery

blueprint = Blueprint("users", "/v1/users", "Accounts, for admins.")


@blueprint.get("")
@requires(admin)
@blueprint.arguments(PageQuery, location="query")
@blueprint.response(200, schemas.UserPage)
def list_users(query: Json) -> Page:
    """List the users, newest first."""
    return page(User.select(), query)


@blueprint.post("")
@requires(admin)
@blueprint.arguments(schemas.NewUser)
@blueprint.response(201, schemas.User)
def create_user(body: Json) -> User:
    """Create a user."""
    return services().users.create(**body)


@blueprint.get("/<user_id>")
@requires(admin)
@blueprint.response(200, schemas.User)
def read_user(user_id: str) -> User:
    """Read a user."""
    return User.find(services().db, user_id)


@blueprint.put("/<user_id>")
@requires(admin)
@blueprint.arguments(schemas.UserChange)
@blueprint.response(200, schemas.User)
def update_user(body: Json, user_id: str) -> User:
    """Change a user. A new password revokes their tokens, and disabling them stops their runs."""
    user = User.find(services().db, user_id)
    if "email" in body and body["email"] == user.email:
        del body["email"]  # an external user's cannot be set, but may be sent back
    user = services().users.update(user, **body)
    if not user.active:
        services().runs.stop_all(Owner(user.id, None))
    return user


@blueprint.delete("/<user_id>")
@requires(admin)
@blueprint.response(204)
def delete_user(user_id: str) -> None:
    """Delete a user and all that they own. Their usage stays in the ledger."""
    services().retention.delete_user(User.find(services().db, user_id))
