"""How the engine's kernels are compiled, and the arrays that they work on.

In a kernel, `+ 0` widens an array's 32-bit entry, so that a subroutine is compiled for one type of
integer.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import ArrayLike, NDArray

from riskq.common.arrays import Floats
from riskq.solvers.kernel_cache import cached_njit

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Callers allocate every array. Without reference counting, kernels compile and run faster.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    return cast(_Function, cached_njit(function, nogil=True, **_OPTIONS))


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return cast(_Function, compiled)


@subroutine
def next_random(state: int) -> int:
    """Knuth's linear congruential generator, whose high bits are the random ones."""
    return state * 6364136223846793005 + 1442695040888963407


def inlined(function: _Function) -> _Function:
    """A subroutine that is pasted into its caller before that is compiled.

    It may return a part of an array. A large one with a single caller is compiled once, not twice.
    """
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


#: In a kernel, a constant as any other integer. numba would compile the callee anew for its value.
plain = cast(Callable[[int], int], np.int64)


def _prefetch(typing_context: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        indexes = [context.cast(builder, arguments[1], row, numba.intp)]
        indexes += [context.get_constant(numba.intp, 0)] * (table.ndim - 1)
        address = cgutils.get_item_pointer(context, builder, table, array, indexes)
        pointer, word = cgutils.voidptr_t, ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        # A read, of data, into every level of cache.
        builder.call(function, [builder.bitcast(address, pointer), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(table, row), generate


#: In a kernel, start loading `table[row]`. Large diagrams spend their time waiting for memory.
prefetch: Callable[[Ints, Any], None] = intrinsic(_prefetch)


def as_rows(values: ArrayLike, columns: int) -> Floats:
    """A vector or a matrix as a matrix, in the one layout that the kernels are compiled for."""
    rows = np.require(np.atleast_2d(values), np.float64, ("C", "W", "A"))
    if rows.shape[1:] != (columns,):
        raise ValueError(f"Expected {columns} columns, not the shape {np.shape(values)}.")
    return rows
