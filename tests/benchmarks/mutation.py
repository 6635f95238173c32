"""Can the safety tests fail? Spoil the code in one place at a time, and see whether one does.

    python -m tests.benchmarks.mutation [NAME...]

A name chooses the files whose paths hold it. It does not run on Windows.
"""

import argparse
import ast
import signal
import sys
import tomllib
from collections import Counter
from functools import partial
from pathlib import Path

import pytest

_WATCHES = sorted(Path("rig/control/interlocks").glob("[a-z]*.py"))
# The tests of each must be quick, and use no fixtures.
TARGETS = {
    **{path: Path(f"tests/interlocks/test_{path.name}") for path in _WATCHES},
    Path("rig/control/pulsing_readings.py"): Path("tests/control/test_pulsing_readings.py"),
    Path("rig/service/outputs.py"): Path("tests/service/test_outputs.py"),
    Path("rig/estimation/stop_signal.py"): Path("tests/estimation/test_stop_signal.py"),
    Path("rig/estimation/steady_drop.py"): Path("tests/estimation/test_steady_drop.py"),
}
_EQUIVALENT = Path(__file__).with_name("equivalent_mutants.toml")
_PATIENCE = (
    20  # s of the processor, after which a mutant counts as killed by a test that never ends
)
_OPERATORS = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult,
    ast.BitOr: ast.BitAnd, ast.BitAnd: ast.BitOr, ast.And: ast.Or, ast.Or: ast.And,
    ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq, ast.Is: ast.IsNot, ast.IsNot: ast.Is, ast.In: ast.NotIn, ast.NotIn: ast.In,
}  # fmt: skip
_CALLS = {"min": "max", "max": "min", "any": "all", "all": "any"}


def changes(node, *, is_threshold):
    """What this node could have been written as by mistake."""

    def changed(**fields):
        return type(node)(**(dict(ast.iter_fields(node)) | fields))

    match node:
        case ast.BinOp() | ast.AugAssign() | ast.BoolOp() if type(node.op) in _OPERATORS:
            yield changed(op=_OPERATORS[type(node.op)]())
        case ast.Compare():
            yield changed(ops=[_OPERATORS[type(node.ops[0])](), *node.ops[1:]])
        case ast.UnaryOp():
            yield node.operand
        case ast.Call(func=ast.Name(id=name)) if name in _CALLS:
            yield changed(func=ast.Name(_CALLS[name], ast.Load()))
        case ast.Call(func=ast.Name(id="abs")):
            yield node.args[0]
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)) if value:
            yield ast.Constant(2 * value)
            if is_threshold:
                yield ast.Constant(value / 2 if isinstance(value, float) else value // 2)
        case ast.IfExp():
            yield from (node.body, node.orelse)
        case ast.If():
            yield changed(test=ast.Constant(False))
        case ast.Expr(value=ast.Call()) | ast.Assign(targets=[ast.Attribute()]):
            yield ast.Pass()
    if isinstance(node, ast.BoolOp):
        for left_out in node.values:
            rest = [value for value in node.values if value is not left_out]
            yield changed(values=rest) if len(rest) > 1 else rest[0]


def places(node, scope=""):
    """Each node that runs, a way to put another in its place, and the function that it is in."""
    for name, value in ast.iter_fields(node):
        if name in ("annotation", "returns", "decorator_list"):
            continue
        is_list = isinstance(value, list)
        for index, child in enumerate(value if is_list else [value]):
            if isinstance(child, ast.AST):
                inner = scope
                if isinstance(child, ast.FunctionDef | ast.ClassDef):
                    inner = f"{scope}.{child.name}".lstrip(".")
                elif isinstance(child, ast.Assign) and not scope:
                    inner = "=" + ast.unparse(child.targets[0])
                put = partial(value.__setitem__, index) if is_list else partial(setattr, node, name)
                yield child, put, inner
                yield from places(child, inner)


def mutants(path):
    """A name that outlasts edits elsewhere in the file, the line, and the spoilt code."""
    tree, seen = ast.parse(path.read_text(encoding="utf-8")), Counter()
    for node, put, scope in places(tree):
        for new in changes(node, is_threshold=scope.startswith("=")):
            ast.fix_missing_locations(new)
            name = f"{path.stem} {scope.lstrip('=')}: {_first_line(node)} -> {_first_line(new)}"
            seen[name] += 1
            put(new)
            code = compile(tree, str(path), "exec")
            put(node)
            yield name + f" #{seen[name]}" * (seen[name] > 1), node.lineno, code


def _first_line(node):
    return ast.unparse(node).splitlines()[0].replace("self.", "")


class Trials:
    """A pytest plug-in. The tests are collected once, and run on each mutant until one fails."""

    def __init__(self, paths, excused):
        self._paths, self._excused = paths, excused
        self.totals = Counter()

    def pytest_runtestloop(self, session):
        for path in self._paths:
            files = [file.resolve() for file in _test_files(path)]
            tests = [test for file in files for test in session.items if test.path == file]
            self._try_file(path, tests)
        return True

    def _try_file(self, path, tests):
        module = sys.modules[_module_name(path)]
        sound = compile(path.read_text(encoding="utf-8"), str(path), "exec")
        if _killer(module, sound, tests) is not None:
            pytest.exit(f"The tests of {path} fail before anything is spoilt.", 2)
        counts = Counter()
        for name, line, code in mutants(path):
            if (killer := _killer(module, code, tests)) is not None:
                tests.insert(0, tests.pop(killer))  # it is the likeliest to kill the next
                counts["killed"] += 1
            elif name in self._excused:
                counts["equivalent"] += 1
            else:
                counts["survived"] += 1
                print(f"  line {line}: {name}", flush=True)
        _load(module, sound)
        print(f"{path}: {dict(counts)}", flush=True)
        self.totals += counts


def _test_files(path):
    """Its own come first. The watches are tested through `Interlocks`, so they test each other."""
    others = [other for other in _WATCHES if other != path and path in _WATCHES]
    return [TARGETS[each] for each in (path, *others)]


def _killer(module, code, tests):
    """The place of the first test that fails, if one does."""
    place = 0
    try:
        _load(module, code)
        for place, test in enumerate(tests):  # noqa: B007
            signal.setitimer(signal.ITIMER_VIRTUAL, _PATIENCE)
            test.obj(**test.callspec.params if hasattr(test, "callspec") else {})
    except Exception:
        return place
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return None


def _load(module, code):
    """In place of the module's own code, also for the watches that imported names from it."""
    exec(code, vars(module))
    for other in filter(None, (sys.modules.get(_module_name(path)) for path in _WATCHES)):
        for name in vars(module).keys() & vars(other).keys():
            if not name.startswith("_"):
                setattr(other, name, getattr(module, name))


def _module_name(path):
    return ".".join(path.with_suffix("").parts)


def _give_up(*_):
    raise TimeoutError


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[""])
    names = parser.parse_args().names
    equivalent = tomllib.loads(_EQUIVALENT.read_text(encoding="utf-8"))
    excused = {name for group in equivalent["group"] for name in group["mutants"]}
    paths = [path for path in TARGETS if any(name in str(path) for name in names)]
    signal.signal(signal.SIGVTALRM, _give_up)
    trials = Trials(paths, excused)
    tests = sorted({str(file) for path in paths for file in _test_files(path)})
    status = pytest.main(["-qq", "-s", "--assert=plain", *tests], plugins=[trials])
    print(f"{trials.totals.total()} mutants: {dict(trials.totals)}")
    return status or bool(trials.totals["survived"])


if __name__ == "__main__":
    sys.exit(main())
