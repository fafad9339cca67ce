"""The JSON Schema of site.yaml, for editors. Rules that span keys are left to `wattward check`."""

import json

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from wattward.site.base import _minute_of_day
from wattward.site.link import OneOrMore
from wattward.site.model import Site

FILE_NAME = "site.schema.json"


def schema_text() -> str:
    schema = Site.model_json_schema(schema_generator=_AsTyped)
    dialect = "http://json-schema.org/draft-07/schema#"  # the one that every editor knows
    return json.dumps({"$schema": dialect, **schema}, indent=2) + "\n"


class _AsTyped(GenerateJsonSchema):
    """Describes what people write, where pydantic would describe what the models hold."""

    def function_before_schema(
        self, schema: core_schema.BeforeValidatorFunctionSchema
    ) -> JsonSchemaValue:
        held = super().function_before_schema(schema)
        if (reader := schema["function"]["function"]) is OneOrMore.func:
            return {"anyOf": [held["items"], held]}
        if reader is _minute_of_day:
            # An integer is what a YAML 1.1 parser makes of an unquoted 13:00.
            pattern = r"^(([01]?\d|2[0-3]):[0-5]\d|24:00)(:00)?$"
            return {"type": ["string", "integer"], "pattern": pattern, "examples": ["13:00"]}
        if words := held.get("enum"):  # phases and weekdays, in any case and spelt out
            spellings = ("".join(f"[{c.lower()}{c.upper()}]" for c in word) for word in words)
            return {"anyOf": [held, {"type": "string", "pattern": f"^({'|'.join(spellings)})"}]}
        return held

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        """An id such as 1 is text to the site's reader, and a number to an editor."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def field_title_should_be_set(self, schema: object) -> bool:
        return False
