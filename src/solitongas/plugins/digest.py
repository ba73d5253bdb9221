"""Which part of a plug-in file a function depends on, so that editing a figure repeats no simulation."""

import ast
import hashlib
from contextlib import suppress

_DECORATORS = {"observable", "initial_state", "figure"}
# With these, code can reach a name without writing it.
_INDIRECT = {"globals", "vars", "locals", "eval", "exec", "modules"}
_QUOTES = ("'", '"', '"""', "'''")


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


class _Requoted(ast.NodeTransformer):
    """Writes f-strings as `ast.unparse` does in Python 3.11, or in 3.12.0, which reuses inner quotes."""

    def __init__(self, reuses_quotes: bool) -> None:
        self._reuses_quotes = reuses_quotes

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.Name:
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                part.value = self.visit(part.value)
        text = ast.unparse(node)[1:]
        body = text[3:-3] if len(text) > 5 and text[:3] in _QUOTES else text[1:-1]
        fixed = "".join(str(part.value) for part in node.values if isinstance(part, ast.Constant))
        free = [quote for quote in _QUOTES if quote not in (fixed if self._reuses_quotes else body)]
        quote = min(free, key=lambda quote: body.endswith(quote[0]), default="'")
        return ast.Name(f"f{quote}{body}{quote}")


class Digest(str):
    """Also equals the digests of the same code by release 167559b, which depend on the version of Python."""

    former: frozenset[str] = frozenset()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str) and str(other) in {str(self), *self.former}

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def code_digest(source: str, name: str) -> str:
    """A digest of all in `source` that `name` may depend on. Comments, docstrings and layout do not count."""
    kept = split(source, name)[0]
    digest, spellings = Digest(_hashed(repr(_tree(kept)))), [kept]
    for reuses_quotes in (False, True):
        with suppress(ValueError):  # an f-string that Python 3.11 cannot write
            spellings.append([_Requoted(reuses_quotes).visit(part) for part in split(source, name)[0]])
    digest.former = frozenset(_hashed("\n".join(map(ast.unparse, each))) for each in spellings)
    return digest
