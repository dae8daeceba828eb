"""The shape of the tree: files depend one way, names do not clash, methods make no MPI calls, the manual keeps up."""
import os
import re
import shlex
import subprocess
from collections import defaultdict

import pytest
from launch import ROOT

LAYERS = ["base", "input", "probe", "mesh", "matrix", "comm", "local", "fem", "krylov", "algebra", "precond", "solve",
          "families", "papers", "methods", "output", "driver"]


def sources(src):
    return sorted(path for path in src.rglob("*") if path.suffix in (".c", ".h", ".inc"))


def module(path, src):
    """NAME.c, NAME.h and NAME.o are one."""
    return str(path.relative_to(src).with_suffix(""))


def dependencies(src, objects):
    """For each module, those whose header it includes or whose symbols it needs, with one reason each."""
    needs = defaultdict(dict)
    for path in sources(src):
        for name in re.findall(r'#\s*include "(.+?)"', path.read_text()):
            for header in filter(lambda place: place.exists(), (src / name, path.parent / name)):
                needs[module(path, src)][module(header, src)] = f"includes {name}"
    listing = subprocess.check_output(["nm", "-gPA", *(f"{module(path, src)}.o" for path in src.rglob("*.c"))],
                                      cwd=objects, text=True)
    symbols = re.findall(r"^(.+)\.o: (\w+) (\w)", listing, re.M)
    owner = {symbol: name for name, symbol, kind in symbols if kind in "TDBR"}
    for name, symbol, kind in symbols:
        if kind == "U" and symbol in owner:
            needs[name].setdefault(owner[symbol], f"uses {symbol}")
    return {user: {used: why for used, why in found.items() if used != user} for user, found in needs.items()}


def circles(needs):
    """The dependencies that lie on a circle."""
    def reached(start):
        seen, todo = set(), [start]
        while todo:
            new = set(needs.get(todo.pop(), ())) - seen
            seen |= new
            todo += new
        return seen
    return sorted(f"{user} -> {used}: {why}" for user in needs for used, why in needs[user].items()
                  if user in reached(used))


def against_the_order(needs, layers):
    def depth(name):
        return layers.index(name.split("/")[0]) if "/" in name else len(layers)
    return sorted(f"{user} -> {used}: {why}" for user in needs for used, why in needs[user].items()
                  if depth(used) > depth(user))


def type_names(text):
    """The tags and typedef names that C text defines. `typedef struct a {...} a` defines its name once."""
    text = re.sub(r"""/\*.*?\*/|//[^\n]*|"(\\.|[^"\\])*"|'(\\.|[^'\\])*'""", " ", text, flags=re.S)
    text = re.sub(r"__attribute__\s*(\(([^()]|\(([^()]|\(([^()]|\([^()]*\))*\))*\))*\))", " ", text)
    names = set(re.findall(r"\b(?:struct|union|enum)\s+(\w+)\s*\{", text))
    for found in re.finditer(r"\btypedef\b", text):
        if re.match(r"typedef\s+(struct|union)\s+(\w+)\s+\2\s*;", text[found.start():]):
            continue  # announces the struct of that name, which is counted where it is defined
        outside, depth = "", 0
        for character in text[found.end():]:
            if character == ";" and depth == 0:
                break
            depth += (character in "{[") - (character in "}]")
            outside += character if depth == 0 and character not in "}]" else " "
        pointer = re.match(r"[^(]*\(\s*\*\s*(\w+)\s*\)", outside)
        declarators = [pointer[1]] if pointer else outside.split("(")[0].split(",")
        names |= {re.findall(r"\w+", declarator)[-1] for declarator in declarators}
    return names


def types_defined_twice(src):
    places = defaultdict(list)
    for path in sources(src):
        for name in type_names(path.read_text()):
            places[name].append(str(path.relative_to(src)))
    return sorted(f"{name}: {' '.join(paths)}" for name, paths in places.items() if len(paths) > 1)


def header_errors(compiler, src, folder):
    """What the compiler says of each header alone, and of all in one translation unit."""
    includes = [f'#include "{path}"\n' for path in sources(src) if path.suffix == ".h"]
    units = [folder / f"unit{number}.c" for number in range(len(includes) + 1)]
    for unit, text in zip(units, [*includes, "".join(includes)]):
        unit.write_text(text)
    done = subprocess.run([*compiler, "-Werror", "-fsyntax-only", *units], cwd=ROOT, capture_output=True, text=True,
                          env={**os.environ, "LC_ALL": "C"})
    errors = [line for line in done.stderr.splitlines() if "error" in line]
    return "\n".join(errors or [done.stderr]) if done.returncode else ""


@pytest.fixture(scope="module")
def compiler(minidd):
    """The command with which the program was compiled, without its libraries."""
    words = shlex.split((minidd.program.parent / "command").read_text())
    return [word for word in words if not word.startswith(("-l", "-L", "-Wl,"))]


@pytest.fixture(scope="module")
def needs(minidd):
    return dependencies(ROOT / "src", minidd.program.parent / "src")


def plant(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return folder


def test_folders_use_only_those_above(needs):
    assert sorted(LAYERS) == sorted(path.name for path in (ROOT / "src").iterdir() if path.is_dir())
    found = against_the_order(needs, LAYERS)
    assert not found, "\n".join(found)


def test_files_form_no_circle(needs):
    found = circles(needs)
    assert not found, "\n".join(found)


def test_planted_circles_and_a_call_into_a_later_folder_are_found(compiler, tmp_path):
    src = plant(tmp_path, {"low/shared.h": "int f(int), g(int), h(int);",
                           "low/f.c": '#include "shared.h"\nint f(int n) { return g(n); }',
                           "low/g.c": '#include "shared.h"\nint g(int n) { return f(n) + h(n); }',
                           "high/h.h": "", "high/k.h": '#include "high/h.h"',
                           "high/h.c": '#include "high/k.h"\nint h(int n) { return n; }'})
    for path in src.rglob("*.c"):
        subprocess.run([*compiler, f"-I{src}", "-c", path, "-o", path.with_suffix(".o")], check=True)
    needs = dependencies(src, src)
    assert circles(needs) == ["high/h -> high/k: includes high/k.h", "high/k -> high/h: includes high/h.h",
                              "low/f -> low/g: uses g", "low/g -> low/f: uses f"]
    assert against_the_order(needs, ["low", "high"]) == ["low/g -> high/h: uses h"]


def test_no_type_name_is_defined_twice():
    found = types_defined_twice(ROOT / "src")
    assert not found, "\n".join(found)


def test_planted_type_names_are_found(tmp_path):
    src = plant(tmp_path, {
        "a.h": "typedef struct hidden hidden; typedef struct { struct { int n; } in[2]; } plain, *pointer;\n"
               "typedef void visit(int a, int b); enum tag { A }; typedef double v __attribute__((aligned(8)));",
        "b.c": "struct hidden { int n; }; /* typedef int pointer; */ typedef char plain[8];\n"
               "typedef int (*visit)(void); void f(void) { struct tag { int n; } t; typedef float v; }"})
    assert types_defined_twice(src) == [f"{name}: a.h b.c" for name in ("plain", "tag", "v", "visit")]


def test_headers_compile_alone_and_together(compiler, tmp_path):
    errors = header_errors(compiler, ROOT / "src", tmp_path)
    assert not errors, errors


@pytest.mark.parametrize("second, culprit", [("enum { SAME = 2 };", "SAME"), ("first borrowed(void);", "first")])
def test_a_planted_clash_or_missing_include_is_found(compiler, tmp_path, second, culprit):
    src = plant(tmp_path / "src", {"a.h": "typedef enum { SAME } first;", "b.h": second})
    assert culprit in header_errors(compiler, src, tmp_path)


def test_the_communicator_is_named_once():
    assert sum(path.read_text().count("MPI_COMM_WORLD") for path in sources(ROOT / "src")) == 1


def test_mathematics_makes_no_mpi_calls():
    for layer in set(LAYERS) - {"probe", "comm", "output"}:
        for path in sources(ROOT / "src" / layer):
            assert not re.search(r"MPI_|<mpi\.h>", path.read_text()), path


def test_key_reference_is_that_of_the_program(minidd):
    assert (ROOT / "docs" / "keys.md").read_text() == minidd.run("--list-keys").stdout


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
