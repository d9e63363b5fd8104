"""Files, in OpenAI's shapes."""

from flask_smorest.fields import Upload
from marshmallow import fields

from models.files import ATTACHMENT
from schemas.http.fields import BoundedInt, Choice, Name, Schema, constant
from schemas.http.paging import list_of

_PURPOSES = ("assistants", "user_data", "vision", "batch", "fine-tune", "evals", ATTACHMENT)


class NewFile(Schema):
    file = Upload(required=True)
    purpose = Choice(*_PURPOSES, load_default="user_data")
    anchor = Choice("created_at", data_key="expires_after[anchor]")
    seconds = BoundedInt(3600, 30 * 86_400, data_key="expires_after[seconds]", load_default=None)


class ListQuery(Schema):
    after = Name()
    before = Name()
    limit = BoundedInt(1, 100, load_default=20)
    order = Choice("asc", "desc", load_default="desc")


class FileQuery(ListQuery):
    limit = BoundedInt(1, 10_000, load_default=10_000)
    purpose = Name()


class Resource(Schema):
    id = fields.String()
    created_at = fields.Integer()


class File(Resource):
    object = constant("file")
    bytes = fields.Integer()
    expires_at = fields.Integer(allow_none=True)
    filename = fields.String()
    purpose = fields.String()
    status = Choice("uploaded", "processed", "error")
    status_details = fields.String(allow_none=True, metadata={"description": "Why it has no text."})
    media_type = fields.String(metadata={"description": "As its bytes show it."})
    pages = fields.Integer(allow_none=True)


class Passage(Schema):
    file_id = fields.String()
    filename = fields.String()
    passage = fields.Integer()
    page = fields.Integer(allow_none=True)
    sheet = fields.String(allow_none=True)
    text = fields.String()


class Deleted(Schema):
    id = fields.String()
    object = fields.String()
    deleted = constant(True)


FileList = list_of(File)
