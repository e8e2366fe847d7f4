"""Gain, phase and delay margins of the loop L(s) = C(sI − A)⁻¹H under negative feedback.

Crossings come from eigenvalue problems, so no narrow resonance slips between two frequencies.
With several channels the margins are those of all channels changing together.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from observers.arrays import Array


def is_hurwitz(matrix: Array) -> bool:
    poles = np.linalg.eigvals(matrix)
    return bool(poles.real.max() < -1e-12 * np.abs(poles).max())


@dataclass(frozen=True)
class Crossover:
    frequency: float
    lag: float
    """The further phase lag, in [0, 2π), that takes the loop to −1."""
    falling: bool
    """Whether the gain falls through 1, so that a longer delay moves poles to the right."""


@dataclass(frozen=True, eq=False)
class Loop:
    A: Array
    H: Array
    C: Array

    def scaled(self, gain: float) -> "Loop":
        return Loop(self.A, gain * self.H, self.C)

    def channel(self, index: int) -> "Loop":
        """One channel, with the others closed."""
        H, C = self.H[:, [index]], self.C[[index]]
        return Loop(self.closed + H @ C, H, C)

    @property
    def closed(self) -> Array:
        return self.A - self.H @ self.C

    def response(self, frequencies: Array) -> Array:
        # The tiny real part steps around poles on the axis.
        s = frequencies * (1j + 1e-14)
        shifted = s[:, None, None] * np.eye(len(self.A)) - self.A
        return np.asarray(self.C @ np.linalg.solve(shifted, self.H))

    def gain_range(self, around: float = 1.0) -> tuple[float, float] | None:
        """The interval of stable gains that holds this one, or else the nearest; None if none."""
        A, (units, _) = scipy.linalg.matrix_balance(self.closed, permute=False, separate=True)
        feedback, eye = self.H @ self.C * units / units[:, None], np.eye(len(A))
        # Two poles of A − (k − 1)HC sum to zero exactly when this pencil is singular.
        shifts = scipy.linalg.eigvals(*(np.kron(m, eye) + np.kron(eye, m) for m in (A, feedback)))
        real = shifts[(np.abs(shifts) < 1e9) & (np.abs(shifts.imag) <= 1e-6 * np.abs(shifts))].real
        edges = [0.0]
        for gain in np.sort(1 + real[real > 1e-7 - 1]).tolist():
            edges += [gain] if gain > edges[-1] * (1 + 1e-9) else []
        ranges: list[tuple[float, float]] = []
        for low, high in zip(edges, [*edges[1:], np.inf], strict=True):
            if is_hurwitz(self.scaled(min((low + high) / 2, 2 * low + 1)).closed):
                joined = ranges and ranges[-1][1] == low and is_hurwitz(self.scaled(low).closed)
                ranges.append((ranges.pop()[0] if joined else low, high))
        return min(ranges, key=lambda r: max(r[0] - around, around - r[1], 0), default=None)

    def crossovers(self) -> list[Crossover]:
        """Where an eigenvalue of L has size 1, which makes I − L(s) ⊗ L(−s) singular."""
        A, H, C, eye = self.A, self.H, self.C, np.eye(len(self.C))
        first, second = np.kron(H, eye) @ np.kron(eye, C), np.kron(eye, H) @ np.kron(C, eye)
        roots = np.linalg.eigvals(np.block([[np.kron(A, eye), first], [-second, -np.kron(eye, A)]]))
        found: list[Crossover] = []
        on_axis = roots[(roots.imag > 0) & (np.abs(roots.real) < 1e-6 * np.abs(roots))]
        for frequency in np.sort(on_axis.imag).tolist():
            if found and frequency < found[-1].frequency * (1 + 1e-9):
                continue
            here, above = np.linalg.eigvals(self.response(frequency * np.array([1, 1 + 1e-6])))
            for value in here[np.abs(np.abs(here) - 1) < 1e-4]:
                falling = abs(above[np.abs(above - value).argmin()]) < abs(value)
                found.append(
                    Crossover(frequency, float((np.angle(value) + np.pi) % (2 * np.pi)), falling)
                )
        return found

    def margins(self) -> tuple[float, float]:
        """The phase margin in degrees and the delay margin; both zero for an unstable loop."""
        if not is_hurwitz(self.closed):
            return 0.0, 0.0
        crossovers = self.crossovers()
        phase = min((min(c.lag, 2 * np.pi - c.lag) for c in crossovers), default=np.inf)
        return float(np.degrees(phase)), min(
            (c.lag / c.frequency for c in crossovers), default=np.inf
        )

    def is_stable(self, delay: float) -> bool | None:
        """Counts the poles that cross the axis as the delay grows: a long one can restabilise."""
        if not delay:
            return is_hurwitz(self.closed)
        poles = np.linalg.eigvals(self.closed)
        unstable = int(np.sum(poles.real >= -1e-12 * np.abs(poles).max()))
        for c in self.crossovers():
            passes = int((delay * c.frequency - c.lag) // (2 * np.pi)) + 1
            unstable += 2 * passes * (1 if c.falling else -1)
        return unstable == 0

    def frequencies(self) -> Array:
        """For a plot: a wide sweep, refined around each resonance."""
        poles = np.append(np.linalg.eigvals(self.A), np.linalg.eigvals(self.closed))
        sizes = np.abs(poles[np.abs(poles) > 1e-9 * np.abs(poles).max()])
        low, high = (sizes.min(), sizes.max()) if sizes.size else (1.0, 1.0)
        offsets = np.geomspace(1e-5, 0.5, 70)
        near = [p.imag * (1 + side * offsets) for p in poles if p.imag > 0 for side in (-1, 1)]
        return np.sort(np.concatenate([np.geomspace(low / 300, high * 100, 300), *near]))
