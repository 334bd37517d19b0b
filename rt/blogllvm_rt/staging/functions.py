"""Native functions. Each is emitted once into a module, and only if something there calls it."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar, get_type_hints

from llvmlite import ir

from .context import POINTER, Frame, builder, current_frame, current_module, inside, symbol
from .locations import Position, begin_function, first_position
from .values import Ptr, Value

P = ParamSpec("P")
R = TypeVar("R")
Kind = type[Value]


def _signature(parameters: Sequence[Kind], result: Kind | None) -> Any:
    return ir.FunctionType(result.llvm_type if result else ir.VoidType(), [kind.llvm_type for kind in parameters])


def _call(function: Any, parameters: Sequence[Kind], result: Kind | None, arguments: Sequence[Any]) -> Any:
    value = builder().call(function, [kind(a).llvm for kind, a in zip(parameters, arguments, strict=True)])
    return result(value) if result else None


def chain() -> Ptr:
    """The state of the chain that is running."""
    return Ptr(current_frame().chain)


class Function:
    """A function whose hidden first parameter is the chain's state. Its name is its identity within a module."""

    def __init__(
        self,
        name: str,
        parameters: Sequence[tuple[str, Kind]],
        result: Kind | None,
        body: Callable[..., Any],
        *,
        attributes: Sequence[str] = (),
        exported: bool = False,
        is_runtime: bool = False,
    ) -> None:
        self.name, self._parameters, self._result, self._body = name, parameters, result, body
        self._kinds: list[Kind] = [Ptr, *(kind for _, kind in parameters)]
        self._attributes, self._exported, self._is_runtime = attributes, exported, is_runtime

    def __call__(self, *arguments: Any) -> Any:
        return _call(self.declare(), self._kinds, self._result, [chain(), *arguments])

    def pointer(self) -> Ptr:
        return Ptr(builder().bitcast(self.declare(), POINTER))

    def declare(self) -> Any:
        return current_module().once(("function", self.name), self._declare)

    def _declare(self) -> Any:
        module = current_module()
        name = module.llvm.get_unique_name(symbol(self.name))
        function = ir.Function(module.llvm, _signature(self._kinds, self._result), name)
        if not self._exported:
            function.linkage = "internal"
        for attribute in ("nounwind", *self._attributes):
            function.attributes.add(attribute)
        module.state_parameters.append(function.args[0])
        # Bodies wait in a queue, so a long chain of calls does not deepen Python's stack.
        module.bodies.append(functools.partial(self._define, function, first_position(self.name)))
        return function

    def _define(self, function: Any, position: Position | None) -> None:
        for argument, name in zip(function.args, ["chain", *(name for name, _ in self._parameters)], strict=True):
            argument.name = symbol(name)
        entry, start = function.append_basic_block("entry"), function.append_basic_block("start")
        frame = Frame(ir.IRBuilder(start), ir.IRBuilder(entry), function.args[0])
        begin_function(frame, self.name, position, is_runtime=self._is_runtime)
        with inside(frame):
            value = self._body(*(kind(a) for kind, a in zip(self._kinds[1:], function.args[1:], strict=True)))
        if self._result is None:
            frame.builder.ret_void()
        else:
            frame.builder.ret(self._result(value).llvm)
        frame.entry.branch(start)


def native(*attributes: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a Python function over staged values a native one, with LLVM attributes such as "noinline".

    An undecorated function over staged values is emitted in line wherever it is called.
    """

    def decorate(body: Callable[P, R]) -> Callable[P, R]:
        hints = get_type_hints(body)
        result = hints.pop("return")
        parameters = [(name, hints[name]) for name in inspect.signature(body).parameters]
        name = f"{body.__module__.rpartition('.')[2]}.{body.__name__.lstrip('_')}"
        kind = None if result is type(None) else result
        function = Function(name, parameters, kind, body, attributes=attributes, is_runtime=True)

        @functools.wraps(body)
        def call(*arguments: Any) -> Any:
            return function(*arguments)

        return call  # type: ignore[return-value]

    return decorate


def external(name: str, result: Kind | None, *parameters: Kind, attributes: Sequence[str] = ()) -> Callable[..., Any]:
    """A function of libc or libm, or an LLVM intrinsic."""

    def declare() -> Any:
        function = ir.Function(current_module().llvm, _signature(parameters, result), name)
        for attribute in attributes:
            function.attributes.add(attribute)
        return function

    return lambda *arguments: _call(current_module().once(("external", name), declare), parameters, result, arguments)
