"""A shorter way from a lean kernel's bytecode to LLVM's code.

Most of numba's time goes into Python: passes for features that these kernels do not use, and
general code for what they do on every line, which is to index an array and to do arithmetic.
"""

from typing import Any

from numba.core import types
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.types.containers import BaseTuple

# These serve `with`, closures, exceptions, literal arguments and reports. The last marks where each
# variable dies, which matters only to reference counts.
_NEEDLESS_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "Rewrite dynamic raises",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "dead_branch_prune",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "annotate_types",
    "ir_legalization",
}


class _Lower(Lower):  # type: ignore[misc]
    """Gives the same results as numba's own, to which it leaves all but the plainest cases."""

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result, expr, array, index, signature)
        dtype = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, dtype, address)
        return self.context.cast(self.builder, value, dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), address)

    def lower_binop(self, result: Any, expr: Any, operator: Any) -> Any:
        """numba would work out the operands' types again."""
        signature, context = self.fndesc.calltypes[expr], self.context
        if not all(isinstance(each, types.Number) for each in signature.args):
            return super().lower_binop(result, expr, operator)
        function = context.typing_context.resolve_value_type(operator)
        operands = tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = context.get_function(function.typing_key, signature)(self.builder, operands)
        return context.cast(self.builder, value, signature.return_type, result)

    def _address(self, array: Any, index: Any) -> Any:
        """That of one element of a contiguous array, or None if this indexes anything else."""
        kind, given, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(given, BaseTuple)
        axes = list(given) if is_tuple else [given]
        if not (isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned):
            return None
        is_element = 0 < len(axes) == kind.ndim and all(isinstance(a, types.Integer) for a in axes)
        if not is_element or self.context.enable_boundscheck:
            return None
        field = self.context.data_model_manager[kind].get_field_position
        fields, places, offset = self.loadvar(array.name), self.loadvar(index.name), None
        for axis, axis_type in enumerate(axes):
            place = builder.extract_value(places, axis) if is_tuple else places
            place = self.context.cast(builder, place, axis_type, types.intp)
            length = builder.extract_value(fields, [field("shape"), axis])
            if axis_type.signed:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, length), place)
            offset = builder.add(builder.mul(offset, length), place) if axis else place
        return builder.gep(builder.extract_value(fields, field("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = f"{__name__}.lowering"
    lowering_class = _Lower


def lean_pipeline(state: Any) -> Any:
    pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
    pipeline.passes = [
        (_Lowering if step is NativeLowering else step, description)
        for step, description in pipeline.passes
        if step.name() not in _NEEDLESS_PASSES
    ]
    pipeline.finalize()
    return pipeline
