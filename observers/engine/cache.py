"""Tapes are kept, so that a change of numbers alone builds nothing."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from threading import Lock
from types import SimpleNamespace

from observers.arrays import Array
from observers.engine.tape import SYMBOLIC_LOCK, Assembler, Tape

Build = Callable[[Assembler, SimpleNamespace], None]
"""Assembles a tape, given a symbol for each constant."""

_CACHED_TAPES = 48
_tapes: OrderedDict[Hashable, Tape] = OrderedDict()
_tapes_lock = Lock()


def cached_tape(structure: Hashable, constants: Mapping[str, Array], build: Build) -> Tape:
    """A tape is reused while only the values of its nonzero constants change."""
    key = (
        structure,
        tuple((name, value.shape, (value != 0).tobytes()) for name, value in constants.items()),
    )
    with _tapes_lock:
        if key in _tapes:
            _tapes.move_to_end(key)
            return _tapes[key]
    with SYMBOLIC_LOCK:
        tape = _assemble(constants, build)
    with _tapes_lock:
        _tapes[key] = tape
        if len(_tapes) > _CACHED_TAPES:
            _tapes.popitem(last=False)
    return tape


def _assemble(constants: Mapping[str, Array], build: Build) -> Tape:
    assembler = Assembler()
    symbols = {name: assembler.constant(name, value != 0) for name, value in constants.items()}
    build(assembler, SimpleNamespace(**symbols))
    return assembler.finish()


def symbols_under(symbols: SimpleNamespace, prefix: str) -> SimpleNamespace:
    found = {k.removeprefix(prefix): v for k, v in vars(symbols).items() if k.startswith(prefix)}
    return SimpleNamespace(**found)
