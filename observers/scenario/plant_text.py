"""A plant as people write it down: equations line by line, or the matrices A, B and C."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from observers.errors import Problem, ScenarioError, refusal
from observers.scenario.scenario import Scenario
from observers.schema.expressions import ExpressionProblem
from observers.schema.sections import MAX_STATES, PlantSection
from observers.schema.values import TooLargeError, read_numbers

_RATE = re.compile(r"d ?(\w+) ?/ ?dt|(\w+) ?['′’]|(\w+?)_?dot")
_DOT_ABOVE = "\u0307"


@dataclass(frozen=True)
class Mistake:
    field: str
    message: str
    line: str = ""
    column: int | None = None
    """In the line, from 1."""
    unknown_name: str = ""
    """A name that would be right if it were a parameter or an input."""


@dataclass
class _Reading:
    """`origins` has the line and the offset of each key of the plant."""

    fields: Mapping[str, str]
    origins: dict[str, tuple[str, int]] = field(default_factory=dict)
    mistakes: list[Mistake] = field(default_factory=list)

    def lines(self, name: str, separators: str = "\n;") -> Iterator[str]:
        lines = (re.split("[#%]", line)[0] for line in self.fields.get(name, "").split("\n"))
        return (
            part.rstrip()
            for line in lines
            for part in _outside_brackets(line, separators)
            if part.strip()
        )

    def right_side(self, key: str, line: str) -> str:
        text = line.partition("=")[2].lstrip() if "=" in line else line.lstrip()
        self.origins[key] = (line, len(line) - len(text))
        return text

    def state(self, line: str) -> str:
        left = unicodedata.normalize("NFD", line.partition("=")[0].strip())
        left = unicodedata.normalize(
            "NFC", left.replace(_DOT_ABOVE, "") + "'" * (_DOT_ABOVE in left)
        )
        if "=" in line and (match := _RATE.fullmatch(left)):
            return match[match.lastindex or 0]
        advice = (
            "Write a second derivative as two lines: x' = v, and v' = ..."
            if re.search("''|″|\u0308", line)
            else "Start the line with the rate of a state, as in x' = ..."
        )
        self.mistakes.append(Mistake("dynamics", advice, line, 1))
        return ""

    def located(self, problem: Problem) -> Mistake:
        """A problem of the plant, at its place in the text."""
        line, offset = self.origins.get(problem.field, ("", 0))
        name = problem.field.split(".")[1].replace("states", "dynamics")
        reason, unknown_name = problem.message, ""
        if isinstance(problem, ExpressionProblem):
            reason, unknown_name = problem.reason, problem.unknown_name
        column = offset + (problem.column or 1)
        return Mistake(name, reason[0].upper() + reason[1:], line, column, unknown_name)

    def plant(self) -> dict[str, Any]:
        equations, parameters = list(self.lines("dynamics")), {}
        for line in self.lines("parameters", "\n;,"):
            name = line.partition("=")[0].strip()
            if "=" not in line or name in parameters:
                self.mistakes.append(
                    Mistake(
                        "parameters",
                        "Give each once, as name = value. The decimal mark is a point.",
                        line,
                        1,
                    )
                )
            parameters[name] = self.right_side(f"plant.parameters.{name}", line)
        rows = [_outside_brackets(line, ",") for line in self.lines("noise_input")]
        return {
            "name": self.fields.get("name", "").strip(),
            "states": list(map(self.state, equations)),
            "dynamics": [
                self.right_side(f"plant.dynamics.{k}", line) for k, line in enumerate(equations)
            ],
            "outputs": [
                self.right_side(f"plant.outputs.{k}", line)
                for k, line in enumerate(self.lines("outputs"))
            ],
            "parameters": parameters,
            **{
                name: re.findall(r"[^\s,;]+", self.fields.get(name, ""))
                for name in ("inputs", "angles")
            },
            **(
                {
                    "noise_input": [
                        [
                            self.right_side(f"plant.noise_input.{i}.{j}", entry)
                            for j, entry in enumerate(row)
                        ]
                        for i, row in enumerate(rows)
                    ]
                }
                if rows
                else {}
            ),
        }


def _outside_brackets(text: str, separators: str) -> list[str]:
    parts: list[str] = []
    depth, start = 0, 0
    for at, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character in separators and depth <= 0:
            parts, start = [*parts, text[start:at]], at + 1
    return [*parts, text[start:]]


def read_plant(fields: Mapping[str, str]) -> tuple[dict[str, Any] | None, list[Mistake]]:
    """The `[plant]` table, or what is wrong with the text."""
    reading = _Reading(fields)
    plant = reading.plant()
    if reading.mistakes:
        return None, reading.mistakes
    try:
        return Scenario.from_dict({"plant": plant}).to_dict()["plant"], []
    except ScenarioError as error:
        return None, [reading.located(problem) for problem in error.problems]


def written_plant(plant: PlantSection) -> dict[str, str]:
    return {
        "name": plant.name,
        "dynamics": "\n".join(
            f"{x}' = {f}" for x, f in zip(plant.states, plant.dynamics, strict=True)
        ),
        "outputs": "\n".join(f"y{k + 1} = {h}" for k, h in enumerate(plant.outputs)),
        "parameters": "\n".join(
            f"{name} = {value!r}".removesuffix(".0") for name, value in plant.parameters.items()
        ),
        "inputs": ", ".join(plant.inputs),
        "angles": ", ".join(plant.angles),
        "noise_input": "\n".join(", ".join(row) for row in plant.noise_input or ()),
    }


def _matrix(fields: Mapping[str, str], name: str) -> np.ndarray:
    try:
        rows = read_numbers(fields.get(name, ""))
    except TooLargeError as error:
        raise refusal(name, f"It {error}") from None
    except ValueError as error:
        raise refusal(name, str(error)) from None
    if isinstance(rows, list) and len({np.size(row) for row in rows}) > 1:
        raise refusal(name, "its rows must all have the same length")
    return np.array(rows, ndmin=2)


def written_matrices(fields: Mapping[str, str]) -> dict[str, str]:
    """The equations of ẋ = Ax + Bu, y = Cx, with a parameter for each entry but 0 and ±1."""
    A, B, C = (_matrix(fields, name) for name in "ABC")
    n, parameters = len(A), {}
    if A.shape != (n, n) or n > MAX_STATES:
        raise refusal(
            "A", f"It must be square, with up to {MAX_STATES} rows, and is {n}×{A.shape[1]}"
        )
    B = np.empty((n, 0)) if not B.size else B.T if B.shape == (1, n) else B
    if len(B) != n:
        raise refusal("B", f"It needs {n} rows, as A has")
    if C.shape[1] != n:
        raise refusal("C", f"It needs {n} columns, as A has")
    states = [f"x{k + 1}" for k in range(n)]
    inputs = ["u"] if B.shape[1] == 1 else [f"u{k + 1}" for k in range(B.shape[1])]

    def terms(letter: str, i: int, row: np.ndarray, names: list[str]) -> Iterator[str]:
        for j in np.flatnonzero(row):
            name = f"{letter}{i + 1}{'_' * (max(n, len(C), len(inputs)) > 9)}{j + 1}"
            if abs(row[j]) != 1:
                parameters[name] = float(row[j])
            yield {1: "", -1: "-"}.get(row[j], f"{name}*") + names[j]

    def total(*parts: str) -> str:
        return " + ".join(parts).replace("+ -", "- ") or "0"

    dynamics = [total(*terms("a", i, A[i], states), *terms("b", i, B[i], inputs)) for i in range(n)]
    outputs = [total(*terms("c", i, row, states)) for i, row in enumerate(C)]
    plant = PlantSection.model_construct(
        name="Linear plant",
        states=states,
        inputs=inputs,
        dynamics=dynamics,
        outputs=outputs,
        parameters=parameters,
    )
    return written_plant(plant)
