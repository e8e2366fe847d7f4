"""Standard normal noise, keyed so that a run never depends on how many others there are."""

import math
import threading
from collections import OrderedDict

import numpy as np

from observers.arrays import Array
from observers.engine.compiled import kernel, subroutine
from observers.engine.elementary import cosine, logarithm, sine
from observers.engine.vectors import VECTOR, Pointer, address, load, square_root, store

BLOCK = 64
"""Runs that are drawn and evaluated together."""
CHUNK = 1024
"""Steps that are drawn together."""

START, STEPS, ESTIMATORS = range(3)


def generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


@subroutine
def box_muller(at: Pointer, count: int) -> None:
    """Turn uniform numbers into normal ones, in place."""
    for i in range(0, count, 2 * VECTOR):
        radius = square_root(logarithm(1.0 - load(at, i)) * -2.0)
        angle = load(at, i + VECTOR) * (2 * np.pi)
        store(at, i, radius * cosine(angle))
        store(at, i + VECTOR, radius * sine(angle))


@kernel
def _box_muller(values: Array) -> None:
    box_muller(address(values), len(values))


def normal(source: np.random.Generator, *shape: int) -> Array:
    """Several times faster than NumPy's own, whose stream may also change between releases."""
    count, pair = math.prod(shape), 2 * VECTOR
    values = source.random(-(-count // pair) * pair)
    _box_muller(values)
    return values[:count].reshape(shape)


def draw_chunk(seed: int, block: int, chunk: int, channels: int) -> Array:
    """Shape (channels, CHUNK, BLOCK). A further channel leaves the earlier ones as they are."""
    return normal(generator(seed, STEPS, block, chunk), channels, CHUNK, BLOCK)


class NoiseCache:
    """Keeps the chunks last used, since drawing costs more than filtering."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._chunks: OrderedDict[tuple[int, ...], Array] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def chunk(self, seed: int, block: int, chunk: int, channels: int) -> Array:
        key = (seed, block, chunk, channels)
        with self._lock:
            if key in self._chunks:
                self._chunks.move_to_end(key)
                return self._chunks[key]
        noise = draw_chunk(*key)
        with self._lock:
            if key not in self._chunks:
                self._chunks[key] = noise
                self._bytes += noise.nbytes
            while self._bytes > self.capacity:
                self._bytes -= self._chunks.popitem(last=False)[1].nbytes
        return noise

    def blocks_that_fit(self, steps: int, channels: int) -> int:
        """Later blocks are streamed, so that a long study does not evict its own start."""
        return self.capacity // (8 * BLOCK * CHUNK * max(channels, 1) * -(-steps // CHUNK))


SHARED_CACHE = NoiseCache(64 * 2**20)
