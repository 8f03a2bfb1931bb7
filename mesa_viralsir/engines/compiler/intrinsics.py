"""Machine code that numba has no words for. Importing this module loads numba."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from mesa_viralsir.engines.compiler.memory import ROW, arrays_of

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)

# A state that is passed as the `pointer` of its `Memory`


class StateType(types.Type):
    """`fields` has the type of each attribute, and the row of the table where it begins."""

    def __init__(self, example: Any) -> None:
        self.fields: dict[str, tuple[Any, int]] = {}
        row = 0
        for name in example.__dataclass_fields__:
            if isinstance(value := getattr(example, name), np.ndarray):
                kind = numba.typeof(value)
                self.fields[name], row = (kind if value.ndim else kind.dtype, row), row + 1
            else:
                self.fields[name], row = (StateType(value), row), row + len([*arrays_of(value)])
        super().__init__(f"{type(example).__module__}.{type(example).__name__}")


@extending.register_model(StateType)
class _StateModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StateType) -> None:
        super().__init__(manager, kind, _INT64.as_pointer())


@extending.unbox(StateType)
def _from_python(kind: StateType, address: Any, unboxing: Any) -> Any:
    pointer = unboxing.pyapi.long_as_voidptr(address)
    return extending.NativeValue(unboxing.builder.bitcast(pointer, _INT64.as_pointer()))


@extending.infer_getattr
class _StateAttributes(AttributeTemplate):
    key = StateType

    def generic_resolve(self, kind: StateType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@extending.lower_getattr_generic(StateType)
def _attribute(context: Any, builder: Any, state: StateType, table: Any, name: str) -> Any:
    kind, row = state.fields[name]

    def word(column: int) -> Any:
        value = builder.load(cgutils.gep(builder, table, row * ROW + column))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, StateType):
        return cgutils.gep(builder, table, row * ROW)
    if isinstance(kind, types.Record):
        return builder.inttoptr(word(0), context.get_value_type(kind))
    shape = [word(1 + dimension) for dimension in range(kind.ndim)]
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    slot = cgutils.alloca_once(builder, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder, ref=slot)
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return builder.load(slot)


# The helpers that are marked as intrinsics, which have their descriptions


@extending.intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


# numba unrolls a loop over 32 running totals instead of vectorising it, so these two are written
# with LLVM's vectors, which compile on any processor.

_TOTALS = ir.VectorType(_INT32, 32)


def _row_of_totals(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to the row of the array that the first two arguments give."""
    totals = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(totals.data, _TOTALS.as_pointer()), [arguments[1]])


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_TOTALS(None), builder.trunc(value, _INT32), _INT32(0))
    return builder.shuffle_vector(first, first, _TOTALS(None))


@extending.intrinsic
def last_at_most(typing: Any, totals: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = builder.load(_row_of_totals(context, builder, signature, arguments), align=4)
        at_most = builder.icmp_signed("<=", block, _repeated(builder, arguments[2]))
        count = builder.ctpop(builder.bitcast(at_most, ir.IntType(_TOTALS.count)))
        return builder.sub(builder.zext(count, _INT64), _INT64(1))

    return types.int64(totals, types.int64, types.int64), generate


@extending.intrinsic
def add_after(typing: Any, totals: Any, row: Any, place: Any, change: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _row_of_totals(context, builder, signature, arguments)
        place, change = (_repeated(builder, value) for value in arguments[2:])
        after = builder.icmp_signed(">", _TOTALS(list(range(_TOTALS.count))), place)
        added = builder.select(after, change, _TOTALS(None))
        builder.store(builder.add(builder.load(pointer, align=4), added), pointer, align=4)
        return context.get_dummy_value()

    return types.void(totals, types.int64, types.int64, types.int64), generate
