"""A loop's state, laid out so that machine code and plain Python read it in the same words.

A state is a dataclass of arrays, and of more such dataclasses. numba takes longer to unpack thirty
arrays than a short call lasts, and it compiles slowly when every helper takes them all. So a state
is passed as the address of a table that says where each array lies.

An array of records is a structured one, whose rows numba spells `clocks[3].rate`. numpy's own rows
are too slow for a loop in plain Python, so that gets ctypes structures over the same memory.
"""

from __future__ import annotations

import ctypes
import dataclasses
import functools
import typing
from collections.abc import Iterator
from typing import Annotated, Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")
Int16 = Annotated[int, ctypes.c_int16]
Int32 = Annotated[int, ctypes.c_int32]
Index = Annotated[int, ctypes.c_uint32]  # unsigned, so compiled code need not ask if it is negative

_C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
DTYPES: dict[type, np.dtype] = {}
_STRUCTURES: dict[Any, Any] = {}  # by the names of their fields
ROW = 3  # an address, and up to two lengths
_FEW_ROWS = 512  # up to which each row's Python object is made once, and not at every look-up


@typing.dataclass_transform()
def record(layout: type[T]) -> type[T]:
    """Declares a table's row, by a class that has nothing but annotated fields."""
    hints = typing.get_type_hints(layout, include_extras=True)
    fields = [(name, _C_TYPES.get(hint) or hint.__metadata__[0]) for name, hint in hints.items()]
    structure = type(layout.__name__, (ctypes.Structure,), {"_fields_": fields, "__slots__": ()})
    DTYPES[structure], _STRUCTURES[tuple(hints)] = np.dtype(fields, align=True), structure
    return structure


def table(kind: type, *shape: int) -> Any:
    """Zeros, of a record or a number. With no shape it is one row, which is read with no index."""
    return np.zeros(shape, DTYPES.get(kind, kind))


def array_of(kind: type, *shape: int) -> Any:
    """Declares an array of a loop's state, with the shape that it has until it is replaced."""
    return dataclasses.field(default_factory=lambda: table(kind, *shape))


def enlarged(array: np.ndarray, *shape: int) -> np.ndarray:
    """A copy with zeros added, whose first dimensions are `shape`."""
    larger = np.zeros((*shape, *array.shape[len(shape) :]), array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger


def owned(array: np.ndarray) -> np.ndarray:
    """The array itself if it is safe to write to, or else a copy that is.

    joblib and Dask hand their workers arrays that are read-only, or mapped from a file that other
    workers share.
    """
    return np.require(array, requirements=["C", "ALIGNED", "WRITEABLE", "OWNDATA", "ENSUREARRAY"])


def _plain_view(array: np.ndarray) -> Any:
    """The same memory, in the form that plain Python reads and writes most quickly."""
    if array.dtype.names is None:
        return array.data
    rows = _array_type(array.dtype.names, array.shape).from_buffer(array.reshape(-1).view(np.uint8))
    if array.ndim == 2:
        return [row[:] if array.size <= _FEW_ROWS else row for row in rows]
    return rows[:] if array.ndim == 1 and array.size <= _FEW_ROWS else rows


@functools.lru_cache(maxsize=256)
def _array_type(fields: tuple[str, ...], shape: tuple[int, ...]) -> Any:
    """ctypes makes a class for each shape, which is slow to make and to collect."""
    return _array_type(fields, shape[1:]) * shape[0] if shape else _STRUCTURES[fields]


def numpy_view(rows: Any, layout: type, count: int) -> np.ndarray:
    """The first `count` rows of a table in a `view`, as an array again."""
    memory: Any = ctypes.c_byte * (count * DTYPES[layout].itemsize)
    return np.frombuffer(memory.from_address(ctypes.addressof(rows[0])), DTYPES[layout])


def arrays_of(state: Any) -> Iterator[tuple[Any, str, np.ndarray]]:
    """Each array with the dataclass that holds it and its name there, in the table's order."""
    for name in state.__dataclass_fields__:
        if isinstance(value := getattr(state, name), np.ndarray):
            yield state, name, value
        else:
            yield from arrays_of(value)


class Memory(Generic[T]):
    """One state in three forms: `arrays` for numpy, a `view` for plain Python, and a `pointer`.

    A field is `arrays.clocks["rate"]` in the first, and `view.clocks[3].rate` in the second.
    """

    def __init__(self, arrays: T) -> None:
        self.arrays, self.view = arrays, type(arrays)()
        given, declared = [*arrays_of(arrays)], [*arrays_of(self.view)]
        self._places = {
            name: (row, given[row][0], viewer, array.dtype, array.ndim)
            for row, (viewer, name, array) in enumerate(declared)
        }
        self._addresses = np.zeros((len(given), ROW), np.int64)
        self.pointer: int = self._addresses.ctypes.data
        self.replace(**{name: array for _, name, array in given})

    def replace(self, **arrays: np.ndarray) -> None:
        """Put new arrays in place of those with these names, wherever in the state they are.

        Machine code checks nothing, so one that is not laid out as declared is copied or refused.
        """
        for name, array in arrays.items():
            row, holder, viewer, dtype, dimensions = self._places[name]
            if array.ndim != dimensions:
                raise TypeError(f"The array {name!r} is not laid out as the machine code expects.")
            if array.dtype != dtype or not array.flags.carray:
                array = array.astype(dtype, order="C")
            self._addresses[row, : 1 + dimensions] = array.ctypes.data, *array.shape
            setattr(holder, name, array)
            setattr(viewer, name, _plain_view(array))

    def __getstate__(self) -> T:
        return self.arrays

    def __setstate__(self, arrays: T) -> None:
        for holder, name, array in arrays_of(arrays):
            setattr(holder, name, owned(array))
        type(self).__init__(self, arrays)
