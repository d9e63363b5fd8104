"""The routes of a server, as its OpenAPI document lists them."""

import re

METHODS = {"get", "post", "put", "patch", "delete"}


def route_of(method, target):
    """`GET /v1/runs/{}`, whatever the placeholders are called and whatever the query is."""
    return f"{method.upper()} {re.sub(r'{.*?}', '{}', target.partition('?')[0])}"


class Document:
    def __init__(self, server):
        self._raw = server.anonymous.read("/openapi.json")
        self._inputs = {
            route_of(method, path): [item.get("parameters"), *self._own_inputs(operation)]
            for path, item in self._raw["paths"].items()
            for method, operation in item.items()
            if method in METHODS
        }

    @property
    def routes(self):
        return set(self._inputs)

    @property
    def routes_with_ids(self):
        """Those with a placeholder, or with a parameter or body field named like an id."""
        return {
            route
            for route, inputs in self._inputs.items()
            if "{}" in route or any(re.search("(_id|Id)s?$", name) for name in self._names(inputs))
        }

    def _own_inputs(self, operation):
        return operation.get("parameters"), operation.get("requestBody")

    def _names(self, node):
        if isinstance(node, dict):
            if "$ref" in node:
                node = self._raw["components"]["schemas"][node["$ref"].rpartition("/")[2]]
            if "clientSecret" in node.get("properties", ()):
                return  # a cloud's credentials, whose ids are not ours
            yield from node.get("properties", ())
            if "in" in node:
                yield node["name"]
            node = list(node.values())
        if isinstance(node, list):
            for child in node:
                yield from self._names(child)
