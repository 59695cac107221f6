"""JSON Schema as Foxglove and Lichtblick take it: they drop a topic whose schema says more than this."""

from typing import Any

import msgspec

Schema = dict[str, Any]

_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}


def viewer_schema(schema: Schema) -> bytes:
    """Every field has one type: references are written out, and null and the constraints are left out."""
    return msgspec.json.encode(_plain(schema, schema.get("$defs", {})))


def _plain(node: Schema, definitions: dict[str, Schema]) -> Schema:
    if reference := node.get("$ref"):
        target = definitions[reference.rpartition("/")[2]]
        node = target | node | {"properties": target["properties"] | node.get("properties", {})}
    kind = node.get("type") or _TYPES[type(node["enum"][0] if "enum" in node else node["const"])]
    if isinstance(kind, list):
        (kind,) = set(kind) - {"null"}
    plain: Schema = {"type": kind}
    if kind == "object":
        fields = node.get("properties", {})
        plain["properties"] = {name: _plain(field, definitions) for name, field in fields.items()}
    elif kind == "array":
        plain["items"] = _plain(node["items"], definitions)
    return plain
