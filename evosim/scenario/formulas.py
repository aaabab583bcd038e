"""Formulas in a scenario. A formula is data: it is parsed into arithmetic steps, and never run."""

import ast
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import ArrayLike, NDArray

LONGEST, DEEPEST, _MOST_STEPS = 2000, 50, 6000
# How many arguments each takes; None is two or more.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "floor", "sin", "cos", "logistic"), 1),
    "min": None,
    "max": None,
    "clip": 3,
    "ifelse": 3,
}
KEYWORDS = ("and", "or", "not", "if", "else")
_OTHER_NAMES = {"ln": "log", "if_else": "ifelse", "where": "ifelse", "pmin": "min", "pmax": "max"}
_OTHER_NAMES |= {"plogis": "logistic", "expit": "logistic"}
_SPELLINGS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "÷": "/", "!": "not"}
_SPELLINGS |= dict.fromkeys("×·⋅∗", "*") | dict.fromkeys("−–", "-")
_SPELLINGS |= {"&&": "and", "&": "and", "||": "or", "|": "or", "²": "** 2", "³": "** 3"}
_SIGNS = ("**", "<=", ">=", "==", "!=", *"+-*/%<>(),")
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+−]?[0-9]+)?)|(?P<name>(?![²³])[^\W\d]((?![²³])\w)*)"
    r"|\*\*|[<>=!]=|<>|&&|\|\||\S"
)
_HINTS = {
    "=": "to compare, write ==",
    ".": "a formula has no attributes",
    **dict.fromkeys("[]{}", "a formula has no indexing, and only round brackets"),
    **dict.fromkeys("\"'“”", "a formula holds no text"),
    **dict.fromkeys("?:", "write a choice as: a if test else b"),
}
_OPERATIONS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Mod: "%",
    ast.Pow: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
}


class Step(NamedTuple):
    """One step in postfix order: it takes its arguments off a stack, and puts its result there."""

    operation: str  # "number", "name", an operator or a function
    operand: Any = None  # the number or the name
    place: int = 0  # in the text


class Formula(str):
    """The text as it was typed, which is also how it is saved."""

    steps: tuple[Step, ...]

    def __new__(cls, text: str) -> Self:
        formula = super().__new__(cls, text)
        formula.steps = _parse(str(text))
        return formula

    @property
    def names(self) -> set[str]:
        return {step.operand for step in self.steps if step.operation == "name"}

    def check_names(self, allowed: Collection[str], known: Collection[str]) -> None:
        """`known` are the names that other keys may use."""
        for operation, name, place in self.steps:
            if operation != "name" or name in allowed:
                continue
            cause = f"'{name}' is unknown."
            if name in known:
                cause = f"'{name}' cannot be used in this key."
            elif name == "e":
                cause += " For e to a power, write exp(…)."
            elif name.lower() in FUNCTIONS:
                cause = f"'{name}' is a function: write {name.lower()}(…)."
            else:
                cause += _nearest(name, allowed)
            raise _mistake(self, place, f"{cause} It may use: {', '.join(allowed)}")

    def with_year(self, year: int | str) -> str:
        return _TOKEN.sub(lambda token: str(year) if token[0] == "year" else token[0], self)

    def value(self, variables: Mapping[str, "ArrayLike"]) -> "NDArray[float64]":
        """For numbers or arrays. What has no value, such as log(−1), is NaN."""
        import numpy as np

        stack: list[object] = []
        with np.errstate(all="ignore"):
            for operation, operand, _ in self.steps:
                if operation in ("number", "name"):
                    found = operand if operation == "number" else variables[operand]
                    stack.append(np.asarray(found, float))
                else:
                    count = arguments_of(operation)
                    stack[-count:] = [_in_numpy()[operation](*stack[-count:])]
        return np.asarray(stack[0], float)


def arguments_of(operation: str) -> int:
    is_unary = operation in ("negative", "square") or FUNCTIONS.get(operation) == 1
    return 1 if is_unary else 3 if operation == "ifelse" else 2


@cache
def _in_numpy() -> dict[str, Callable[..., "ArrayLike"]]:
    import numpy as np

    def choose(test: "ArrayLike", yes: "ArrayLike", no: "ArrayLike") -> "ArrayLike":
        return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))

    def compared(by: Callable[..., "ArrayLike"]) -> Callable[..., "ArrayLike"]:
        return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, by(a, b))

    comparisons = np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal
    same_name = ("exp", "log", "sqrt", "abs", "floor", "sin", "cos", "negative", "square")
    return {
        **{name: getattr(np, name) for name in same_name},
        **dict(zip(("<", "<=", ">", ">=", "==", "!="), map(compared, comparisons), strict=True)),
        "+": np.add,
        "-": np.subtract,
        "*": np.multiply,
        "/": np.divide,
        "%": np.mod,
        "^": np.power,
        "min": np.minimum,
        "max": np.maximum,
        "ifelse": choose,
        "and": lambda a, b: choose(a, b, a),
        "or": lambda a, b: choose(a, a, b),
        "logistic": lambda a: 1 / (1 + np.exp(-a)),
    }


def _mistake(text: str, place: int, cause: str) -> ValueError:
    start = max(0, place - 50)
    shown = "".join(c if c.isprintable() else " " for c in text[start : place + 30])
    return ValueError(f"{cause.rstrip('.')}.\n    {shown}\n    {' ' * (place - start)}^")


def _nearest(name: str, known: Collection[str]) -> str:
    by_case = {each.lower(): each for each in known}
    near = get_close_matches(name.lower(), by_case, n=1, cutoff=0.5)
    return f" Did you mean '{by_case[near[0]]}'?" if near else ""


def _parse(text: str) -> tuple[Step, ...]:
    if len(text) > LONGEST:
        raise ValueError(f"a formula can have at most {LONGEST:,} characters, not {len(text):,}")
    tokens = list(_TOKEN.finditer(text))
    if not tokens:
        raise ValueError("the formula is empty")
    # Python's parser sees only signs, and t0, t1, … for the numbers and names.
    words = list(_checked_words(text, tokens))
    parser = _Parser(text, tokens, words)
    try:
        parser.add(ast.parse(" ".join(words), mode="eval").body, 1)
    except SyntaxError as error:
        place = parser.place_of((error.offset or len(" ".join(words)) + 1) - 1)
        cause = "this is not complete arithmetic"
        if re.search(r"\d\s*%\s*($|[-+*/)])", text):
            cause = "% gives a remainder. Write a percentage as a fraction, such as 0.5"
        elif "if" in words and (words[0] == "if" or words.count("if") > words.count("else")):
            cause = _HINTS["?"]
        raise _mistake(text, place, cause) from None
    except (RecursionError, MemoryError):
        raise ValueError(f"a formula can be nested at most {DEEPEST} deep") from None
    return tuple(parser.steps)


def _checked_words(text: str, tokens: list[re.Match[str]]) -> Iterator[str]:
    opened, after_value = [], False
    for k, token in enumerate(tokens):
        word = _SPELLINGS.get(token[0], token[0])
        word = word.lower() if word.lower() in KEYWORDS else word
        is_value = bool(token["number"] or token["name"]) and word not in KEYWORDS
        if not (is_value or word in (*_SIGNS, *KEYWORDS) or token[0] in _SPELLINGS):
            raise _mistake(text, token.start(), _HINTS.get(word, f"{word!r} is not allowed"))
        if after_value and (is_value or (word == "(" and not tokens[k - 1]["name"])):
            right = f"{tokens[k - 1][0]} * {token[0]}"
            raise _mistake(
                text, token.start(), f"an operator is missing. To multiply, write {right}"
            )
        if word == "(":
            opened.append(token.start())
        elif word == ")" and not opened:
            raise _mistake(text, token.start(), "this bracket was never opened")
        elif word == ")":
            opened.pop()
        if len(opened) >= DEEPEST:
            raise _mistake(text, token.start(), f"a formula must be nested under {DEEPEST} deep")
        after_value = is_value or word == ")" or token[0] in "²³"
        yield f"t{k}" if is_value else word
    if opened:
        raise _mistake(text, opened[-1], "this bracket is not closed")


class _Parser:
    """Turns the allowed nodes of Python's tree into steps, and refuses all others."""

    def __init__(self, text: str, tokens: list[re.Match[str]], words: list[str]) -> None:
        self.text, self.tokens, self.words = text, tokens, words
        self.steps: list[Step] = []

    def place_of(self, offset: int) -> int:
        for word, token in zip(self.words, self.tokens, strict=True):
            if (offset := offset - len(word) - 1) < 0:
                return token.start()
        return len(self.text)

    def add(self, node: ast.expr, depth: int) -> None:
        if depth > DEEPEST or len(self.steps) > _MOST_STEPS:
            raise self._refusal(node, f"a formula must be nested under {DEEPEST} deep")
        match node:
            case ast.Name(id=word):
                self._add_value(self.tokens[int(word[1:])])
            case ast.Constant(value=power):  # of ² or ³
                self.steps.append(Step("number", float(str(power))))
            case ast.BinOp():
                self._add_chain(node, depth)
            case ast.UnaryOp(op=sign, operand=operand):
                self.add(operand, depth + 1)
                if isinstance(sign, ast.Not):
                    self.steps += [Step("number", 0.0), Step("==")]
                self.steps += [Step("negative")] * isinstance(sign, ast.USub)
            case ast.BoolOp(op=joint, values=values):
                self._fold(_OPERATIONS[type(joint)], values, depth)
            case ast.Compare(left=left, ops=signs, comparators=rights):
                for k, (test_by, right) in enumerate(zip(signs, rights, strict=True)):
                    self._fold(
                        _OPERATIONS[type(test_by)], [rights[k - 1] if k else left, right], depth
                    )
                    self.steps += [Step("and")] * bool(k)
            case ast.IfExp(test=test, body=yes, orelse=no):
                self._add_choice([test, yes, no], depth)
            case ast.Call(func=ast.Name(id=word), args=arguments, keywords=[]):
                self._add_call(self.tokens[int(word[1:])], arguments, depth)
            case ast.Tuple():
                raise self._comma(
                    self.place_of(node.col_offset), "a comma only separates a function's arguments"
                )
            case _:
                raise self._refusal(node, "this is not complete arithmetic")

    def _add_value(self, token: re.Match[str]) -> None:
        if token["number"] or token[0] in ("pi", "π", "Pi", "PI"):
            number = float(token[0].replace("−", "-")) if token["number"] else math.pi
            self.steps.append(Step("number", number))
        else:
            self.steps.append(Step("name", token[0], token.start()))

    def _add_chain(self, node: ast.expr, depth: int) -> None:
        """A long sum is no nesting, and must not recurse."""
        links = []
        while isinstance(node, ast.BinOp):
            links.append(node)
            node = node.left
        self.add(node, depth + 1)
        for link in reversed(links):
            self.add(link.right, depth + 1)
            operation = _OPERATIONS[type(link.op)]
            if operation == "^" and self.steps[-1] == Step("number", 2.0):
                self.steps[-1] = Step("square")
            else:
                self.steps.append(Step(operation))

    def _add_call(self, token: re.Match[str], arguments: list[ast.expr], depth: int) -> None:
        name = _OTHER_NAMES.get(token[0].lower(), token[0].lower())
        if name not in FUNCTIONS:
            cause = (
                f"'{token[0]}' is no function.{_nearest(name, FUNCTIONS)} To multiply, write "
                f"{token[0]} * (…). The functions are {', '.join(FUNCTIONS)}"
            )
            raise _mistake(self.text, token.start(), cause)
        wanted = FUNCTIONS[name]
        if len(arguments) != wanted if wanted else len(arguments) < 2:
            count = {1: "one argument", 3: "three arguments", None: "two or more arguments"}[wanted]
            raise self._comma(token.start(), f"{name} takes {count}")
        if name == "ifelse":
            self._add_choice(arguments, depth)
        elif name == "clip":
            self._fold("max", arguments[:2], depth)
            self.add(arguments[2], depth + 1)
            self.steps.append(Step("min"))
        else:
            self._fold(name, arguments, depth)
            self.steps += [Step(name)] * (wanted == 1)

    def _add_choice(self, parts: list[ast.expr], depth: int) -> None:
        for each in parts:
            self.add(each, depth + 1)
        self.steps.append(Step("ifelse"))

    def _fold(self, operation: str, parts: list[ast.expr], depth: int) -> None:
        for k, each in enumerate(parts):
            self.add(each, depth + 1)
            self.steps += [Step(operation)] * bool(k)

    def _comma(self, place: int, cause: str) -> ValueError:
        """The error for too many commas, of which one may be a decimal mark."""
        if found := re.compile(r"\d+,\d+").search(self.text, place):
            right = found[0].replace(",", ".")
            return _mistake(self.text, found.start(), f"{cause}. For decimals, write {right}")
        return _mistake(self.text, place, cause)

    def _refusal(self, node: ast.expr, cause: str) -> ValueError:
        return _mistake(self.text, self.place_of(node.col_offset), cause)
