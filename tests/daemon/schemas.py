"""Checks messages against the protocol's schemas."""
import json

import jsonschema
from live import SOURCE

SCHEMAS = {path.name: json.loads(path.read_text())
           for path in (SOURCE / "proto/wire/schemas").glob("*.json")}


def keys_in(value, skipped=()):
    if isinstance(value, list):
        return {key for each in value for key in keys_in(each, skipped)}
    if isinstance(value, dict):
        return set(value) | keys_in([each for key, each in value.items() if key not in skipped],
                                    skipped)
    return set()


def validate(message, name):
    """Schemas allow later versions' fields, but must name all of today's."""
    schema = SCHEMAS[f"{name}.json"]
    resolver = jsonschema.RefResolver("", schema, store=SCHEMAS)
    jsonschema.Draft202012Validator(schema, resolver=resolver).validate(message)
    assert keys_in(message, ["settings", "parameters"]) <= keys_in(list(SCHEMAS.values()))
