"""The base schema and the fields that all APIs share."""

from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

import marshmallow
import msgspec
from marshmallow import EXCLUDE, fields, validate

from core.pacing import paced, yield_if_busy

MISSING = "Missing data for required field."
UNKNOWN = "Unknown field."
MAX_ITEMS = 10_000  # in any list that has no limit of its own
MAX_FIELDS = 1000
MAX_REASON = 2000  # characters, in the answer to a request for approval

T = TypeVar("T")

_MAX_ERRORS = 10
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def check_fields(data: Any) -> None:
    """Call for each object of a request, before any work on its fields."""
    yield_if_busy()
    if isinstance(data, dict) and len(data) > MAX_FIELDS:
        raise marshmallow.ValidationError(f"Has more than {MAX_FIELDS} fields.")


def bounded(items: list[T]) -> Iterator[T]:
    """For a list that a field reads by itself."""
    validate.Length(max=MAX_ITEMS)(items)
    return paced(items)


class Schema(marshmallow.Schema):
    """A null counts as left out, unless its field gives null a meaning with `allow_none`."""

    passes_other_fields = False  # on to a provider, so that they are not without effect
    keeps_nulls = False

    class Meta:
        unknown = EXCLUDE

    def __deepcopy__(self, _: object) -> "Schema":
        return self  # none is ever changed, and flask-smorest copies a route's at each decorator

    @classmethod
    def extended(cls, name: str, **more: fields.Field[Any]) -> type[Any]:
        """A subclass with more fields, under this name in the OpenAPI document."""
        return cls.from_dict(more, name=name)

    def dump(self, obj: Any, *, many: bool | None = None) -> Any:
        """A long list lets other greenlets run between its items."""
        yield_if_busy()
        is_list = (self.many if many is None else many) and obj is not None
        return super().dump(paced(obj) if is_list else obj, many=many)

    @marshmallow.pre_load
    def _prepare(self, data: Any, **_: Any) -> Any:
        check_fields(data)
        if not isinstance(data, dict) or None not in data.values() or self.keeps_nulls:
            return data
        nullable = {f.data_key or name for name, f in self.load_fields.items() if f.allow_none}
        return {key: value for key, value in data.items() if value is not None or key in nullable}

    def unknown_in(self, original: Mapping[str, Any]) -> dict[str, Any]:
        """The given fields that this schema does not declare."""
        known = self._keys
        return {
            key: value for key, value in original.items() if key not in known and value is not None
        }

    def unused_in(self, original: Mapping[str, Any]) -> list[str]:
        """The names of the given fields that it does not read."""
        return [key for key in paced(original) if key not in self._keys]

    @cached_property
    def _keys(self) -> set[str]:
        return {field.data_key or name for name, field in self.load_fields.items()}


class EitherCase(Schema):
    """A field whose key is in camel case is also taken by its own name, in snake case."""

    @marshmallow.pre_load
    def _rename_snake_case(self, data: Any, **_: Any) -> Any:
        for name, field in self.load_fields.items() if isinstance(data, dict) else ():
            if field.data_key and data.get(field.data_key) is None and data.get(name) is not None:
                data = data | {field.data_key: data[name]}
        return data

    def unused_in(self, original: Mapping[str, Any]) -> list[str]:
        return [key for key in super().unused_in(original) if key not in self.load_fields]


class BoundedInt(fields.Integer):
    """An integer within bounds. Unlike marshmallow's own, it does not round 1.5 down."""

    def __init__(self, low: int = 0, high: int = 2**31 - 1, **options: Any) -> None:
        super().__init__(validate=validate.Range(low, high), **options)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> int:
        if isinstance(value, float) and not value.is_integer():
            raise self.make_error("invalid")
        return super()._deserialize(value, *args, **kwargs)


class BoundedFloat(fields.Float):
    def __init__(self, low: float, high: float, **options: Any) -> None:
        super().__init__(validate=validate.Range(low, high), **options)


class StrictBoolean(fields.Boolean):
    """For consent, which no string or number gives."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> bool:
        if not isinstance(value, bool):
            raise self.make_error("invalid")
        return value


class Name(fields.String):
    """Short text, without the white space that pasting leaves around it."""

    def __init__(self, shortest: int = 1, longest: int = 255, **options: Any) -> None:
        super().__init__(**options)
        self.validators.insert(0, validate.Length(shortest, longest))

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        return super()._deserialize(value, *args, **kwargs).strip()


class NonBlank(fields.String):
    """Text that must not be blank. It is not trimmed."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str:
        text = super()._deserialize(value, *args, **kwargs)
        if not text or text.isspace():
            raise self.make_error("required")
        return text


class Metadata(fields.Dict):
    """Any JSON object of up to 64 KB. It travels with its row on every read."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if len(msgspec.json.encode(value)) > 65536:
            raise marshmallow.ValidationError("Larger than 64 KB.")
        return super()._deserialize(value, *args, **kwargs)


class Choice(fields.String):
    def __init__(self, *choices: str, **options: Any) -> None:
        super().__init__(validate=validate.OneOf(choices), **options)


class Time(fields.AwareDateTime):
    """ISO 8601 outside, milliseconds inside. A time without a zone is UTC."""

    def __init__(self, **options: Any) -> None:
        super().__init__(default_timezone=UTC, **options)

    def _serialize(self, value: Any, *args: Any, **kwargs: Any) -> str | None:
        return None if value is None else iso(value)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        moment = super()._deserialize(value, *args, **kwargs)
        if not 1 < moment.year < 9999:  # in another zone these may not be dates at all
            moment = moment.replace(tzinfo=UTC)
        return (moment - _EPOCH) // _MILLISECOND


class BoundedList(fields.List[Any]):
    """Refused by its length first. marshmallow's own loads every item before it looks at that."""

    def __init__(
        self, item: Any, longest: int = MAX_ITEMS, shortest: int | None = None, **options: Any
    ) -> None:
        super().__init__(item, **options)
        self._length = validate.Length(shortest, longest)
        self.validators.insert(0, self._length)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> list[Any]:
        if not isinstance(value, list):
            return super()._deserialize(value, *args, **kwargs)
        self._length(value)
        loaded, errors = [], {}
        load = self._item_loader(partial(self.inner.deserialize, **kwargs))
        for position, item in enumerate(paced(value)):
            try:
                loaded.append(load(item))
            except marshmallow.ValidationError as error:
                errors[position] = error.messages
                if len(errors) == _MAX_ERRORS:
                    break
        if errors:
            raise marshmallow.ValidationError(errors)
        return loaded

    def _item_loader(self, load: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return load


class BoundedDict(fields.Dict):
    """Refused by its length first."""

    def __init__(self, keys: Any, values: Any, longest: int, **options: Any) -> None:
        self._length = validate.Length(max=longest)
        super().__init__(keys, values, validate=self._length, **options)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(value, dict):
            self._length(value)
        return super()._deserialize(value, *args, **kwargs)


class OneOrMany(BoundedList):
    """A list, or its one item on its own."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> list[Any]:
        return super()._deserialize(value if isinstance(value, list) else [value], *args, **kwargs)


def text_up_to(longest: int, **options: Any) -> fields.String:
    return fields.String(validate=validate.Length(max=longest), **options)


Alias = partial(text_up_to, 128)  # an id that a client chose, kept byte for byte
Labels = partial(BoundedDict, text_up_to(64), text_up_to(512), 16)  # OpenAI's `metadata`
Reason = partial(text_up_to, MAX_REASON)
ServerNames = partial(BoundedList, Name(longest=128), 32)


def iso(milliseconds: int) -> str:
    minute, rest = divmod(milliseconds, 60_000)
    return f"{_minute(minute)}:{rest / 1000:06.3f}Z"


@lru_cache(maxsize=4096)
def _minute(minute: int) -> str:
    """Cached, as datetime formats slowly and a conversation's times share few minutes."""
    return (_EPOCH + timedelta(minutes=minute)).isoformat()[:16]


def constant(value: bool | int | str) -> Any:
    """A response field that always has this value."""
    kind = {bool: fields.Boolean, int: fields.Integer, str: fields.String}[type(value)]
    return kind(dump_default=value, attribute="_constant", dump_only=True)


def computed(value_of: Callable[[Any], Any], json_type: str | list[str], **about: str) -> Any:
    """A response field that is worked out from the whole object."""
    return fields.Function(value_of, metadata={"type": json_type, **about})
