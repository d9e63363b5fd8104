"""Assistants."""

from marshmallow import fields

from schemas.gateway.chat_completions.sampling import ModelPreset
from schemas.gateway.vector_stores import MAX_STORES
from schemas.http.fields import BoundedList, Name, Schema, ServerNames, Time, computed
from schemas.http.paging import PageQuery, page_of


class AssistantFields(Schema):
    name = Name()
    system_prompt = fields.String()
    default_model = Name(data_key="default_logical_model", allow_none=True)
    title_model = Name(shortest=0, data_key="title_logical_model", allow_none=True)
    preset = fields.Nested(ModelPreset, data_key="model_preset", allow_none=True)
    tool_servers = ServerNames(allow_none=True)
    vector_store_ids = BoundedList(Name(), MAX_STORES, allow_none=True)


class NewAssistant(AssistantFields):
    name = Name(required=True)
    project_id = Name()


class AssistantChange(AssistantFields):
    archived = fields.Boolean()


class AssistantQuery(PageQuery):
    project_id = Name()
    archived = fields.Boolean(load_default=False)


class Assistant(AssistantFields):
    class Meta(Schema.Meta):
        exclude = ("preset",)

    assistant_id = fields.String(attribute="id")
    project_id = fields.String(allow_none=True)
    model_preset = fields.Raw(attribute="preset.given", dump_default=None, allow_none=True)
    tool_servers = computed(lambda row: row.tool_servers or [], "array")
    vector_store_ids = computed(lambda row: row.vector_store_ids or [], "array")
    archived_at = Time(allow_none=True)
    created_at = Time()
    updated_at = Time()


AssistantPage = page_of(Assistant)
