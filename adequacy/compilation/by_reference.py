"""Passing a named tuple of many arrays between compiled routines as one pointer.

numba would pass every field of every array apart, hundreds of numbers for a grid, and writing that out at
each call is slow to compile. Once the routines are inlined, the code runs as fast.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"{target.instance_class.__name__}Reference")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        """Two layouts of one class need different symbols."""
        return self.name, (self._code,)


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, manager.lookup(numba_type.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, place)
    return address if isinstance(reference.target[place], types.BaseNamedTuple) else builder.load(address)


@intrinsic
def by_reference(typing: Any, value: Any) -> Any:
    """For a kernel's own argument. Only its fields can be read, and only until the kernel returns."""
    return Reference(value)(value), lambda context, builder, _, given: cgutils.alloca_once_value(
        builder, given[0]
    )


@intrinsic
def store_in(typing: Any, memory: Any, value: Any) -> Any:
    """Put a value in an array of words if it fits, and return whether it does."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        array = context.make_array(memory)(context, builder, given[0])
        words = context.get_constant(types.intp, -(-context.get_abi_sizeof(given[1].type) // 8))
        with builder.if_then(fits := builder.icmp_signed("<=", words, array.nitems)):
            builder.store(given[1], builder.bitcast(array.data, given[1].type.as_pointer()))
        return fits

    return types.boolean(memory, value), generate


@unbox(Reference)
def _from_address(reference: Reference, address: Any, caller: Any) -> NativeValue:
    """Python passes the address of what `store_in` stored."""
    pointer = caller.pyapi.long_as_voidptr(address)
    return NativeValue(caller.builder.bitcast(pointer, caller.context.get_value_type(reference)))
