"""What the page calls a plant and its quantities."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Self

from observers import presets
from observers.schema.sections import PlantSection

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon eps zeta eta theta kappa lambda mu nu xi rho sigma tau "  # noqa: SIM905
        "phi chi psi omega Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega".split(),
        "αβγδεεζηθκλμνξρστφχψωΓΔΘΛΞΣΦΨΩ",
        strict=True,
    )
)


def subscript(number: object) -> str:
    return str(number).translate(_SUBSCRIPTS)


def symbol(name: str) -> str:
    """`theta1` as θ₁."""
    stem, digits = re.fullmatch(r"(.*?)([0-9]*)", name).groups()  # type: ignore[union-attr]
    return GREEK.get(stem, stem) + subscript(digits)


@cache
def preset_plants() -> dict[str, PlantSection]:
    return {n: PlantSection.model_validate(presets.document(n)["plant"]) for n in presets.names()}


def _equations(plant: PlantSection) -> tuple[object, ...]:
    texts = [text.replace(" ", "") for text in (*plant.dynamics, *plant.outputs)]
    return plant.states, plant.inputs, texts


@dataclass(frozen=True)
class Names:
    plant: PlantSection
    preset: str | None
    """The preset with the same equations, which lends the names that the plant does not give."""

    @classmethod
    def of(cls, plant: PlantSection) -> Self:
        # Presets may share their equations; then the plant's name tells them apart.
        candidates = sorted(preset_plants().items(), key=lambda item: item[1].name != plant.name)
        for name, known in candidates:
            if _equations(known) == _equations(plant):
                lent = {
                    **{k: getattr(known, k) | getattr(plant, k) for k in ("labels", "units")},
                    **{k: getattr(plant, k) or getattr(known, k) for k in ("name", "animation")},
                    "description": plant.description or known.description,
                    "ranges": known.ranges | plant.ranges,
                }
                return cls(plant.model_copy(update=lent), name)
        return cls(plant, None)

    @property
    def outputs(self) -> list[str]:
        return [f"y{index + 1}" for index in range(len(self.plant.outputs))]

    def label(self, name: str) -> str:
        return self.plant.labels.get(name, "")

    def unit(self, name: str) -> str:
        return self.plant.units.get(name, "")

    def title(self, name: str) -> str:
        return f"{self.label(name)} {symbol(name)}".strip()

    def with_unit(self, text: str, name: str) -> str:
        return f"{text} ({self.unit(name)})" if self.unit(name) else text

    def axis(self, name: str) -> str:
        return self.with_unit(self.title(name), name)
