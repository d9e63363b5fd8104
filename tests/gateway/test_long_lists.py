"""A long list in an answer does not hold up a worker's other requests."""

import time

import gevent
import pytest
from marshmallow import fields

from schemas.http.fields import Schema

Slow = Schema.from_dict({"value": fields.Function(lambda _: time.sleep(0.001))})
Page = Schema.from_dict({"data": fields.List(fields.Nested(Slow))})


@pytest.mark.parametrize(
    ("schema", "value"), [(Slow(many=True), [{}] * 50), (Page(), {"data": [{}] * 50})]
)
def test_others_run_while_it_is_dumped(schema, value):
    other = gevent.spawn(lambda: None)

    schema.dump(value)

    assert other.ready()
