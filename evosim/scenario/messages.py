"""Pydantic's findings, in words that name the key and what it allows."""

from typing import get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from evosim.errors import suggest
from evosim.scenario.fields import Table
from evosim.scenario.heredity import OwnTrait, Traits
from evosim.scenario.nursery import KINDS
from evosim.scenario.schema import Scenario

_MOST_FAULTS = 8
_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "finite_number": "a finite number",
    "float_type": "a number",
    "greater_than": "above {gt:,}",
    "greater_than_equal": "at least {ge:,}",
    "int_type": "a whole number",
    "less_than": "below {lt:,}",
    "less_than_equal": "at most {le:,}",
    "literal_error": "{expected}",
    "model_attributes_type": "a table",
    "model_type": "a table",
    "string_type": "text in quotes",
    "tuple_type": "a list",
}


def explain(error: ValidationError) -> list[str]:
    # A misspelt key also leaves the right one missing, so the misspelling goes first.
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    return [_sentence(fault) for fault in faults[:_MOST_FAULTS]]


def _sentence(fault: ErrorDetails) -> str:
    path = [str(part) for part in fault["loc"]]
    if path[:1] == ["nursery"] and len(path) > 1 and path[1] in KINDS:
        del path[1]  # pydantic's note of which kind it tried
    if fault["type"].startswith("union_tag"):
        path.append("kind")
    reason = _reason(fault)
    reason = reason if "\n" in reason else reason.rstrip(".") + "."  # a formula's has a marker
    return f"{'.'.join(path)}: {reason}" if path else reason


def _reason(fault: ErrorDetails) -> str:
    kind, context, given = fault["type"], fault.get("ctx", {}), fault["input"]
    match kind:
        case "extra_forbidden":
            return _unknown_key(fault["loc"])
        case "missing":
            return "is required"
        case "value_error":
            return str(context["error"])
        case "union_tag_invalid":
            return f"there is no nursery '{context['tag']}'. {suggest(context['tag'], KINDS)}"
        case "union_tag_not_found":
            return f"is required. Allowed: {', '.join(KINDS)}"
        case "too_short":
            return f"needs at least {context['min_length']} entries"
        case "too_long":
            return f"can have at most {context['max_length']} entries"
        case "string_too_long":
            return f"can have at most {context['max_length']} characters"
    if kind not in _EXPECTED:
        return str(fault["msg"])
    shown = str(given).lower() if isinstance(given, bool) else repr(given)[:60]
    return f"must be {_EXPECTED[kind].format(**context)}, not {shown}"


def _unknown_key(location: tuple[int | str, ...]) -> str:
    table: type[Table] = Scenario
    for step in location[:-1]:
        if table is Scenario and location[0] == "nursery":
            table = KINDS[str(location[1])]
            break
        fields = {field.alias or name: field for name, field in table.model_fields.items()}
        if table is Traits and step not in fields:
            table = OwnTrait
        elif step in fields:
            table = _table_in(fields[step].annotation) or table
    key = str(location[-1])
    allowed = [field.alias or name for name, field in table.model_fields.items()]
    owners = [kind for kind, other in KINDS.items() if key in other.model_fields]
    if location[0] == "nursery" and owners and len(location) == 3:
        return (
            f"belongs to the {owners[0]} nursery, not to {location[1]}. "
            f"Allowed: {', '.join(allowed)}"
        )
    if key in Scenario.model_fields:
        return "belongs at the top of the file, above the first [table]"
    return f"unknown key. {suggest(key, allowed)}"


def _table_in(annotation: object) -> type[Table] | None:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
