"""Templates are compiled as Jinja does, with shorter ways for the three things that they do most."""

from types import FunctionType, MethodType
from typing import Any

from jinja2 import compiler, nodes, runtime
from markupsafe import Markup, escape


def as_html(value: Any) -> str:
    """What `escape` gives, without making it a `Markup` only to be joined to the page."""
    if type(value) is Markup:
        return value
    if type(value) is not str or "&" in value or "<" in value or ">" in value or '"' in value or "'" in value:
        return escape(value)
    return value


class CodeGenerator(compiler.CodeGenerator):
    """The environment must have `as_html`, and `_` must be its `filled`."""

    def _output_child_pre(self, node: nodes.Expr, frame: compiler.Frame, finalize: Any) -> None:
        if frame.eval_ctx.autoescape and not frame.eval_ctx.volatile and finalize.src is None:
            self.write("environment.as_html(")
        else:
            super()._output_child_pre(node, frame, finalize)

    def visit_Call(self, node: nodes.Call, frame: compiler.Frame, forward_caller: bool = False) -> None:
        if not (isinstance(node.node, nodes.Name) and node.node.name == "_" and node.args):
            super().visit_Call(node, frame, forward_caller=forward_caller)
            return
        self.write("environment.filled(")
        self.visit(node.args[0], frame)
        self.signature(nodes.Call(node.node, node.args[1:], node.kwargs, node.dyn_args, node.dyn_kwargs), frame)
        self.write(")")


class Context(runtime.Context):
    def call(self, callee: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Spares the usual callees Jinja's search for what else they want passed, which costs more than most do."""
        kind = type(callee)
        if kind is runtime.Macro:
            args = (self.eval_ctx, *args)
        elif kind not in (FunctionType, MethodType) or hasattr(callee, "jinja_pass_arg"):
            return super().call(callee, *args, **kwargs)
        if kwargs:
            kwargs.pop("_block_vars", None)
            kwargs.pop("_loop_vars", None)
        return callee(*args, **kwargs)
