"""Which part of a plug-in file a function depends on, so that editing a figure repeats no simulation."""

import ast
import hashlib

_DECORATORS = {"observable", "initial_state", "local_equilibrium", "figure"}
# With these, code can reach a name without writing it.
_INDIRECT = {"globals", "vars", "locals", "eval", "exec", "modules"}


def _names_in(node: ast.AST) -> set[str]:
    return {getattr(part, "id", None) or getattr(part, "attr", "") for part in ast.walk(node)}


def _only_defines(statement: ast.stmt) -> set[str] | None:
    """The names that a statement binds, if it does nothing else."""
    match statement:
        case ast.FunctionDef() | ast.ClassDef():
            if all(_names_in(decorator) & _DECORATORS for decorator in statement.decorator_list):
                return {statement.name}
        case ast.Import() | ast.ImportFrom() if statement.names[0].name != "*":
            return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
        case ast.Assign(targets=[ast.Name(id=name)], value=value):
            if not any(isinstance(part, ast.Call | ast.NamedExpr) for part in ast.walk(value)):
                return {name}
        case ast.Expr(value=ast.Constant()):
            return set()
        case ast.If(test=test, orelse=[]) if ast.unparse(test) == "__name__ == '__main__'":
            return set()
    return None


def split(source: str, name: str) -> tuple[list[ast.stmt], set[str]]:
    """The statements that `name` may depend on, without docstrings, and the names that all others use."""
    module = ast.parse(source)
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            node.body = node.body[1:]
    defined = {statement: _only_defines(statement) for statement in module.body}
    used = {name}
    while True:
        kept = [part for part, names in defined.items() if names is None or names & used or used & _INDIRECT]
        reached = used.union(*map(_names_in, kept))
        if reached == used:
            return kept, set().union(*(_names_in(part) for part in module.body if part not in kept))
        used = reached


def _tree(node: object) -> object:
    """Without what differs between versions of Python: empty fields, and empty parts of an f-string."""
    if isinstance(node, list):
        return [_tree(each) for each in node]
    if isinstance(node, ast.JoinedStr):
        return "f", _tree([part for part in node.values if getattr(part, "value", None) != ""])
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = [(key, _tree(value)) for key, value in ast.iter_fields(node) if value not in (None, [])]
    return type(node).__name__, fields


def code_digest(source: str, name: str) -> str:
    """A digest of all in `source` that `name` may depend on. Comments, docstrings and layout do not count."""
    return hashlib.sha256(repr(_tree(split(source, name)[0])).encode()).hexdigest()[:16]
