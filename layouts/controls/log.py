"""The fold that says which column of a log is which."""

from dataclasses import replace
from math import pi

from layouts.controls.model import Control, Entry, Group, Shape
from layouts.naming import Names, symbol
from observers.schema.sections import LogSection

_UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "min": 60.0},
    "outputs": {"as is": 1.0, "degrees": pi / 180},
}


def log_group(section: LogSection, columns: list[str], names: Names) -> Group:
    """Every control holds the whole table, since a column's name may contain dots."""
    plant, choices = names.plant, ("", *columns)
    whole = {"time": "", "inputs": [""] * len(plant.inputs)} | section.model_dump(exclude_none=True)

    def control(part: str, title: str, *entries: Entry, sign: str = "") -> Control:
        value = whole | {"period": ""} if part == "time" else whole
        return Control("log", title, sign, "", entries, value, part=part, resettable=False)

    def column(title: str, sign: str, path: tuple[str | int, ...], name: str) -> Control:
        entries, units = (
            [Entry("choice", path, choices=choices)],
            _UNITS.get(str(path[0]), _UNITS["outputs"]),
        )
        if name:
            entries += [
                Entry("text", ("scale", name), "times", "1"),
                Entry("text", ("offset", name), "plus", "0"),
            ]
        shapes = [
            Shape(
                unit,
                section.scale.get(name) == factor,
                {"log": whole | {"scale": section.scale | {name: factor}}},
            )
            for unit, factor in units.items()
            if name
        ]
        return replace(
            control(".".join(map(str, path)), title, *entries, sign=sign), shapes=tuple(shapes)
        )

    controls = [column("Time", "t", ("time",), section.time or "")]
    if not section.time:
        controls.append(
            control("period", "Time between rows (s)", Entry("text", ("period",)), sign="Δ")
        )
    controls += [
        column("Sensor", symbol(y), ("outputs", k), whole["outputs"][k])
        for k, y in enumerate(names.outputs)
    ]
    controls += [
        column("Input", symbol(u), ("inputs", k), whole["inputs"][k])
        for k, u in enumerate(plant.inputs)
    ]
    truths = tuple(
        column("True", symbol(x), ("truth", x), section.truth.get(x, "")) for x in plant.states
    )

    def option(key: str, title: str, values: dict[str, object]) -> Control:
        shapes = (
            Shape(text, getattr(section, key) == value, {"log": whole | {key: value}})
            for text, value in {"Detect": None, **values}.items()
        )
        return replace(control(key, title), shapes=tuple(shapes))

    reading = (
        option("decimal", "Decimal mark", {"Point": ".", "Comma": ","}),
        option("day_first", "Dates", {"Day first": True, "Month first": False}),
        control(
            "encoding",
            "Encoding",
            Entry("text", ("encoding",), placeholder="detect, or such as cp1251"),
        ),
        control("sheet", "Sheet", Entry("text", ("sheet",), placeholder="the longest")),
    )
    folds = (
        Group("log.truth", "Truth columns, for scoring", truths, kind="more"),
        Group("log.more", "Reading the file", reading, kind="more"),
    )
    return Group("log", "Columns", tuple(controls), folds, open=True)
