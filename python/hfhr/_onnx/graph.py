"""Builds an ONNX graph from expressions that read as NumPy's do."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
import onnx
from numpy.typing import DTypeLike
from onnx import helper, numpy_helper

# The first with regular expressions.
OPSETS = {"": 20, "ai.onnx.ml": 2}


def element_type(dtype: DTypeLike) -> int:
    return int(helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))


def _binary(name: str, dtype: DTypeLike | None = None, is_reflected: bool = False) -> Any:
    def apply(self: "Tensor", other: Any) -> "Tensor":
        if is_reflected:
            return self.like(other).op(name, self, dtype=dtype)
        return self.op(name, self.like(other), dtype=dtype)

    return apply


class Tensor:
    """A value in a graph. A number or an array beside it in an expression takes its type."""

    __array_ufunc__ = None  # So an array on the left leaves the operation to the tensor.

    def __init__(self, graph: "Graph", name: str, dtype: DTypeLike) -> None:
        self.graph, self.name, self.dtype = graph, name, np.dtype(dtype)

    def op(
        self, operator: str, *others: "Tensor", dtype: DTypeLike | None = None, **attributes: Any
    ) -> "Tensor":
        result = self.dtype if dtype is None else dtype
        return self.graph.node(operator, [self, *others], [result], **attributes)[0]

    def like(self, value: Any) -> "Tensor":
        return self.graph.constant(value, self.dtype)

    def _whole(self, value: Any) -> "Tensor":
        return self.graph.constant(value, np.int64)

    __add__, __radd__ = _binary("Add"), _binary("Add", is_reflected=True)
    __sub__, __rsub__ = _binary("Sub"), _binary("Sub", is_reflected=True)
    __mul__, __rmul__ = _binary("Mul"), _binary("Mul", is_reflected=True)
    __truediv__, __rtruediv__ = _binary("Div"), _binary("Div", is_reflected=True)
    __lt__, __le__ = _binary("Less", bool), _binary("LessOrEqual", bool)
    __gt__, __ge__ = _binary("Greater", bool), _binary("GreaterOrEqual", bool)
    __and__, __or__, __xor__ = _binary("And"), _binary("Or"), _binary("BitwiseXor")
    __matmul__, equals = _binary("MatMul"), _binary("Equal", bool)
    at_least, at_most = _binary("Max"), _binary("Min")

    def __bool__(self) -> bool:
        raise TypeError("A tensor has no value until its graph runs.")

    def __neg__(self) -> "Tensor":
        return self.op("Neg")

    def __invert__(self) -> "Tensor":
        return self.op("Not")

    def __abs__(self) -> "Tensor":
        return self.op("Abs")

    def __floordiv__(self, divisor: float) -> "Tensor":
        return (self / divisor).floor()

    def __mod__(self, divisor: float) -> "Tensor":
        """As C's fmod, with the sign of this tensor."""
        return self.op("Mod", self.like(divisor), fmod=1)

    def exp(self) -> "Tensor":
        return self.op("Exp")

    def log(self) -> "Tensor":
        return self.op("Log")

    def sqrt(self) -> "Tensor":
        return self.op("Sqrt")

    def square(self) -> "Tensor":
        return self.op("Mul", self)

    def floor(self) -> "Tensor":
        return self.op("Floor")

    def is_nan(self) -> "Tensor":
        return self.op("IsNaN", dtype=bool)

    def clip(self, least: float, most: float) -> "Tensor":
        return self.op("Clip", self.like(least), self.like(most))

    def to(self, dtype: DTypeLike) -> "Tensor":
        return self if self.dtype == dtype else self.op("Cast", dtype=dtype, to=element_type(dtype))

    def where(self, if_true: Any, if_false: Any) -> "Tensor":
        """Between two plain numbers, the result is a double."""
        tensors = [one for one in (if_true, if_false) if isinstance(one, Tensor)]
        dtype = tensors[0].dtype if tensors else np.float64
        choices = (self.graph.constant(one, dtype) for one in (if_true, if_false))
        return self.op("Where", *choices, dtype=dtype)

    def take(self, places: Any, axis: int = 0) -> "Tensor":
        return self.op("Gather", self._whole(places), axis=axis)

    def pick(self, table: Any, dtype: DTypeLike = np.float64) -> "Tensor":
        """The table's rows at these places."""
        return self.graph.constant(table, dtype).take(self.to(np.int64))

    def keep(self, is_kept: "Tensor") -> "Tensor":
        return self.op("Compress", is_kept, axis=0)

    def new_axis(self, axis: int = -1) -> "Tensor":
        return self.op("Unsqueeze", self._whole([axis]))

    def reshape(self, shape: Any) -> "Tensor":
        return self.op("Reshape", self._whole(shape))

    def shape(self) -> "Tensor":
        return self.op("Shape", dtype=np.int64)

    def expand(self, shape: Any) -> "Tensor":
        return self.op("Expand", self._whole(shape))

    def filled(self, value: Any, dtype: DTypeLike | None = None) -> "Tensor":
        """A tensor of this shape, with one value."""
        return self.graph.constant(value, dtype or self.dtype).expand(self.shape())

    def reduce(self, how: str, axis: int) -> "Tensor":
        return self.op(f"Reduce{how}", self._whole([axis]), keepdims=0)

    def sum(self, axis: int = -1) -> "Tensor":
        return self.reduce("Sum", axis)

    def mean(self, axis: int = -1) -> "Tensor":
        return self.reduce("Mean", axis)

    def any(self, axis: int | None = None) -> "Tensor":
        counts = self.to(np.float32)
        total = counts.op("ReduceSum", keepdims=0) if axis is None else counts.sum(axis)
        return total > 0

    def is_among(self, values: Sequence[float]) -> "Tensor":
        if not values:
            return self.filled(False, bool)
        return self.new_axis().equals(list(values)).any(-1)

    def matches(self, pattern: str) -> "Tensor":
        return self.op("RegexFullMatch", dtype=bool, pattern=pattern)

    def look_up(self, places: dict[Any, int]) -> "Tensor":
        """The place of each string or integer, or -1."""
        keys = "keys_int64s" if self.dtype == np.int64 else "keys_strings"
        table: dict[str, Any] = {keys: list(places), "values_int64s": list(places.values())}
        found = self.op("LabelEncoder", dtype=np.int64, domain="ai.onnx.ml", **table)
        return found.to(np.float64)


def concat(parts: Sequence[Tensor], axis: int = -1) -> Tensor:
    return parts[0].op("Concat", *parts[1:], axis=axis)


def stack(parts: Sequence[Tensor], axis: int = -1) -> Tensor:
    return concat([part.new_axis(axis) for part in parts], axis)


class Graph:
    def __init__(self) -> None:
        self._numbers = count()
        self._inputs: dict[str, onnx.ValueInfoProto] = {}
        self._outputs: list[onnx.ValueInfoProto] = []
        self._constants: dict[tuple[str, tuple[int, ...], bytes], onnx.TensorProto] = {}
        # Those of the graph itself, and then of each loop or branch that is being built.
        self._scopes: list[list[onnx.NodeProto]] = [[]]

    def _fresh(self, dtype: DTypeLike) -> Tensor:
        # No column has a tab in its name.
        return Tensor(self, f"\t{next(self._numbers)}", dtype)

    def input(self, name: str, dtype: DTypeLike, description: str) -> Tensor:
        kind = element_type(dtype)
        self._inputs[name] = helper.make_tensor_value_info(name, kind, ["rows"], description)
        return Tensor(self, name, dtype)

    def output(self, name: str, value: Tensor, *sizes: int) -> None:
        self._scopes[0].append(helper.make_node("Identity", [value.name], [name]))
        kind = element_type(value.dtype)
        self._outputs.append(helper.make_tensor_value_info(name, kind, ["rows", *sizes]))

    def constant(self, value: Any, dtype: DTypeLike = np.float64) -> Tensor:
        if isinstance(value, Tensor):
            return value
        array = np.asarray(value, dtype)
        key = (array.dtype.str, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = numpy_helper.from_array(array, self._fresh(dtype).name)
        return Tensor(self, self._constants[key].name, dtype)

    def node(
        self, operator: str, inputs: Sequence[Tensor], dtypes: Sequence[DTypeLike], **more: Any
    ) -> list[Tensor]:
        outputs = [self._fresh(dtype) for dtype in dtypes]
        names = [[one.name for one in tensors] for tensors in (inputs, outputs)]
        self._scopes[-1].append(helper.make_node(operator, names[0], names[1], **more))
        return outputs

    def _subgraph(
        self,
        build: Callable[..., Sequence[Tensor]],
        inputs: Sequence[Tensor] = (),
        scalars: int = 0,
    ) -> tuple[onnx.GraphProto, list[DTypeLike]]:
        self._scopes.append([])
        outputs = [one.op("Identity") for one in build(*inputs)]
        described = [
            helper.make_tensor_value_info(
                one.name, element_type(one.dtype), [] if i < scalars else None
            )
            for i, one in enumerate([*inputs, *outputs])
        ]
        ends = described[: len(inputs)], described[len(inputs) :]
        return helper.make_graph(self._scopes.pop(), "part", *ends), [one.dtype for one in outputs]

    def branch(
        self,
        condition: Tensor,
        if_true: Callable[[], Sequence[Tensor]],
        if_false: Callable[[], Sequence[Tensor]],
    ) -> list[Tensor]:
        (first, dtypes), (second, _) = self._subgraph(if_true), self._subgraph(if_false)
        return self.node("If", [condition], dtypes, then_branch=first, else_branch=second)

    def loop(
        self,
        turns: int,
        step: Callable[..., Sequence[Tensor]],
        state: Sequence[Tensor],
        goes_on: Callable[..., Tensor] | None = None,
    ) -> list[Tensor]:
        """Repeats `state = step(turn, *state)`, and ends early once `goes_on(turn, *state)` is
        false throughout. The turn counts from 0, as a double."""

        def body(turn: Tensor, is_running: Tensor, *before: Tensor) -> list[Tensor]:
            turn = turn.to(np.float64)
            after = step(turn, *before)
            return [goes_on(turn, *after).any() if goes_on else is_running, *after]

        inputs = [self._fresh(dtype) for dtype in (np.int64, bool, *(one.dtype for one in state))]
        graph, dtypes = self._subgraph(body, inputs, scalars=2)
        start = [self.constant(turns, np.int64), self.constant(True, bool), *state]
        return self.node("Loop", start, dtypes[1:], body=graph)

    def constant_bytes(self) -> int:
        return sum(len(data) for _, _, data in self._constants)

    def to_model(self, metadata: dict[str, str], version: str) -> onnx.ModelProto:
        ends = list(self._inputs.values()), self._outputs
        graph = helper.make_graph(self._scopes[0], "hfhr", *ends, list(self._constants.values()))
        opsets = [helper.make_opsetid(*opset) for opset in OPSETS.items()]
        model = helper.make_model_gen_version(
            graph, opset_imports=opsets, producer_name="hfhr", producer_version=version
        )
        helper.set_model_props(model, metadata)
        return model
