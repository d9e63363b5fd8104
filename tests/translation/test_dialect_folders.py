"""All that is particular to a dialect is in its folder. Other code asks the `Dialect`."""

import ast

from core import request
from providers.dialects import DIALECTS
from tests.support.server import REPOSITORY

CONSTANTS = {k: v for k, v in vars(request).items() if isinstance(v, str) and v in DIALECTS}
OWN_FOLDERS = ("providers/dialects", "schemas/gateway", "blueprints/gateway", "engine")
# These may name a dialect as a value, but not test for it.
MAY_NAME = {
    "core/request.py",
    "providers/catalogue/vendors.py",  # a vendor's default
    # A refusal or a request can move a model between OpenAI's two dialects.
    *("providers/dialects/chat_completions/", "providers/dialects/responses/"),
}


def named_in(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Name(name) | ast.Attribute(attr=name) if name in CONSTANTS:
                yield node.lineno, CONSTANTS[name]
            case ast.Constant(str(name)) if name in DIALECTS:
                yield node.lineno, name


def compared_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare | ast.Dict | ast.MatchValue):
            yield from named_in(node)


def strays(path, source):
    find = compared_in if path.startswith(tuple(MAY_NAME)) else named_in
    for line, name in find(ast.parse(source)):
        folder = type(DIALECTS[name]).__module__.split(".")[2]
        if not path.startswith(tuple(f"{parent}/{folder}/" for parent in OWN_FOLDERS)):
            yield f"{path}:{line} {name}"


def test_no_code_outside_a_dialects_folder_goes_by_its_name():
    packages = {path.parent for path in REPOSITORY.glob("*/__init__.py")}
    packages -= {REPOSITORY / "tests", REPOSITORY / "benchmarks"}
    files = [*REPOSITORY.glob("*.py"), *(f for one in packages for f in one.rglob("*.py"))]

    found = [s for f in files for s in strays(f.relative_to(REPOSITORY).as_posix(), f.read_text())]

    assert len(files) > 200
    assert found == []


def test_a_name_outside_its_folder_is_found():
    assert list(strays("providers/translate.py", "target.dialect == GEMINI"))
    assert list(strays("engine/tools/loop.py", "fields_for(request.RESPONSES, call)"))
    assert list(strays("schemas/chat/payloads.py", "{'bedrock.converse': 4}"))
    assert list(strays("providers/dialects/responses/writer.py", "dialect in (ANTHROPIC,)"))
    assert not list(strays("providers/dialects/gemini/writer.py", "request.dialect == GEMINI"))
