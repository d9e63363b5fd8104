"""OpenAI's Files API."""

from functools import wraps
from typing import Any
from urllib.parse import quote

from flask import Response, request
from werkzeug.exceptions import RequestEntityTooLarge

from access.policy import CHANGE, USE, member
from blueprints.http import Blueprint, caller, find, requires, rows, services
from blueprints.http.context import View
from blueprints.http.paging import filtered, page_by_id
from core.errors import NotFound, TooLarge
from core.json import Json
from core.pacing import paced
from engine.files.uploads import MB
from models.files import FAILED, PENDING, FileBlob, Passage, StoredFile
from schemas.gateway import files as schemas
from schemas.http.envelopes import ResponsesError

blueprint = Blueprint("files", "/v1/files", "Uploads, for chats and for search.", ResponsesError)

_FORM_BYTES = 2**16  # around the file
_STATUSES = {PENDING: "uploaded", FAILED: "error"}
# No browser runs a script in these. Every other file goes as plain bytes.
_SAFE_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp", "application/pdf")


def _takes_a_large_body(view: View) -> View:
    @wraps(view)
    def limited(*args: Any, **kwargs: Any) -> Any:
        request.max_content_length = services().settings.max_file_mb * MB + _FORM_BYTES
        try:
            return view(*args, **kwargs)
        except RequestEntityTooLarge:
            raise _too_large() from None

    return limited


@blueprint.post("")
@requires(member)
@_takes_a_large_body
@blueprint.arguments(schemas.NewFile, location="multipart")
@blueprint.response(200, schemas.File)
def upload(body: Json) -> Json:
    """Upload a file. Its text is then read in the background."""
    file = body["file"]
    if file.stream.seek(0, 2) > services().settings.max_file_mb * MB:
        raise _too_large()
    name = file.filename or ""
    added = services().uploads.add(
        caller().owner, file.stream, name, body["purpose"], body["seconds"]
    )
    return _one(added)


@blueprint.get("")
@requires(member)
@blueprint.arguments(schemas.FileQuery, location="query")
@blueprint.response(200, schemas.FileList)
def list_files(query: Json) -> Json:
    """List the caller's files."""
    return page_by_id(filtered(rows(USE, StoredFile), query, ["purpose"]), query, _shown)


@blueprint.get("/<file_id>")
@requires(member)
@blueprint.response(200, schemas.File)
def read(file_id: str) -> Json:
    """Read a file's details."""
    return _one(find(USE, StoredFile, file_id))


@blueprint.delete("/<file_id>")
@requires(member)
@blueprint.response(200, schemas.Deleted)
def delete(file_id: str) -> Json:
    """Erase a file. It leaves its stores, and conversations keep only its name."""
    services().deleter.delete_file(file := find(CHANGE, StoredFile, file_id))
    return {"id": file.id, "object": "file"}


@blueprint.get("/<file_id>/content")
@requires(member)
@blueprint.doc(responses={200: {"content": {"*/*": {"schema": {"description": "Its bytes."}}}}})
@blueprint.response(200)
def download(file_id: str) -> Response:
    """Download a file."""
    file = find(USE, StoredFile, file_id)
    its_blob = FileBlob.select().where(FileBlob.id == file.blob_id)
    blob = services().db.find(its_blob, "File not found")
    headers = {
        "Content-Length": str(blob.size),
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(file.filename, safe='')}",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "Cache-Control": "private, no-store",
    }
    kind = blob.media_type if blob.media_type in _SAFE_TYPES else "application/octet-stream"
    return Response(services().blobs.read(blob), headers=headers, content_type=kind)


@blueprint.get("/<file_id>/passages/<int:number>")
@requires(member)
@blueprint.response(200, schemas.Passage)
def read_passage(file_id: str, number: int) -> Json:
    """Read one passage, such as a citation names. They count from 0."""
    file = find(USE, StoredFile, file_id)
    for row in Passage.at(services().db, [(file.blob_id, number)]).values():
        return row.columns() | {"file_id": file.id, "filename": file.filename, "passage": number}
    raise NotFound("Passage not found")


def _too_large() -> TooLarge:
    message = f"The file is larger than {services().settings.max_file_mb} MB."
    return TooLarge(message, code="file_too_large")


def _one(file: StoredFile) -> Json:
    for shown in _shown([file]):
        return shown
    raise NotFound("File not found")


def _shown(files: list[StoredFile]) -> list[Json]:
    theirs = FileBlob.select().where(FileBlob.id.in_([file.blob_id for file in files]))
    blobs = {blob.id: blob for blob in services().db.all(theirs)}
    return [
        {
            **file.columns(),
            "bytes": file.size,
            "created_at": file.created_at // 1000,
            "expires_at": file.expires_at and file.expires_at // 1000,
            "status": _STATUSES.get(blob.state, "processed"),
            "status_details": blob.error,
            "media_type": blob.media_type,
            "pages": blob.pages,
        }
        for file in paced(files)
        if (blob := blobs.get(file.blob_id))
    ]
