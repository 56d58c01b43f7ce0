"""Passing a named tuple of many arrays between compiled routines as one pointer.

numba would pass every field of every array apart, hundreds of numbers for a grid, and writing that out at
each call is slow to compile. Once the routines are inlined, the code runs as fast.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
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


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, manager.lookup(numba_type.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, place)
    return address if isinstance(reference.target[place], types.BaseNamedTuple) else builder.load(address)


@intrinsic
def by_reference(typing: Any, value: Any) -> Any:
    """For a kernel's own argument. Only its fields can be read, and only until the kernel returns."""
    return _Reference(value)(value), lambda context, builder, _, given: cgutils.alloca_once_value(
        builder, given[0]
    )
