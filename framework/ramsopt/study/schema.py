"""A JSON Schema of study files, for the components that are installed."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from ramsopt._base.docstrings import prose_of
from ramsopt.core.budget import Budget
from ramsopt.core.confidence import Constraint
from ramsopt.decision.preferences import Decision
from ramsopt.execution.settings import Execution
from ramsopt.registry import KINDS, Entry, Registry
from ramsopt.study.study_file import FORMAT
from ramsopt.uncertain.entries import Entry as UncertainEntry


class _Lenient(GenerateJsonSchema):
    """An option of a type that only Python can give accepts anything, and TOML has no null."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}  # noqa: RUF012

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> JsonSchemaValue:
        return {}

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        generated = super().default_schema(schema)
        return {key: value for key, value in generated.items() if (key, value) != ("default", None)}

    def tuple_schema(self, schema: Any) -> JsonSchemaValue:
        # Editors of TOML know draft 7, which spells this another way.
        generated = super().tuple_schema(schema)
        if "prefixItems" in generated:
            generated["items"] = generated.pop("prefixItems")
        return generated

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        generated = super().function_before_schema(schema)
        if isinstance(generated.get("items"), dict):
            # A list with a validator in front of it also takes a single item.
            return {"anyOf": [generated["items"], generated]}
        return generated

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        generated = super().model_schema(schema)
        if "description" in generated:
            # A docstring's sections, such as its examples, are for Python callers.
            generated["description"] = prose_of(generated["description"])
        return generated

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def study_schema(registry: Registry) -> dict[str, Any]:
    components = {kind: list(registry.classes(kind)) for kind in KINDS}
    models: list[Any] = [Budget, Execution, Decision, Constraint, UncertainEntry]
    for classes in components.values():
        models += [component.Options for _, component in classes]
    links, shared = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/definitions/{model}",
        schema_generator=_Lenient,
    )
    definitions = shared["$defs"]

    def table(model: Any) -> dict[str, Any]:
        reference = links[model, "validation"]["$ref"]
        return dict(definitions[reference.removeprefix("#/definitions/")])

    # A limit may be text with a unit, such as "95%".
    limits = table(Constraint)
    limits["properties"] = {
        key: {"type": ["number", "string"], "description": field["description"]}
        for key, field in limits["properties"].items()
    }
    # A key without quotes is a table for each of its parts.
    entry = {"$ref": "#/definitions/UncertainKey"}
    nested = {"type": "object", "additionalProperties": entry, "minProperties": 1}
    definitions["UncertainKey"] = {"anyOf": [table(UncertainEntry), nested]}
    properties: dict[str, Any] = {
        "format": {"type": "integer", "minimum": 1, "maximum": FORMAT},
        "seed": {"type": "integer", "minimum": 0, "description": "One seed gives one result."},
        "objectives": {"type": "array", "items": {"type": "string"}, "minItems": 1},
        "budget": table(Budget),
        "constraints": {"type": "object", "additionalProperties": limits},
        "decision": table(Decision),
        "uncertain": {"type": "object", "additionalProperties": entry},
        "execution": table(Execution),
    }
    for kind, classes in components.items():
        variants = [_section(entry, table(component.Options)) for entry, component in classes]
        properties[kind] = {"type": "object", "anyOf": variants}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A ramsopt study",
        "type": "object",
        "properties": properties,
        "required": ["problem"],
        "additionalProperties": False,
        "definitions": definitions,
    }


def _section(entry: Entry, options: dict[str, Any]) -> dict[str, Any]:
    """The table that names one component, and holds its options."""
    name = {"enum": [entry.name], "description": entry.summary}
    section = options | {"title": entry.name, "description": entry.summary}
    section["properties"] = {"name": name, **options.get("properties", {})}
    section["required"] = ["name", *options.get("required", ())]
    return section
