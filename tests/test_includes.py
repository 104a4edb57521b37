"""Includes point one way, as docs/architecture.md says. x.c and x.h are one module."""
import graphlib
import re

from live import SOURCE

# A folder may include from itself and from those before it.
LAYERS = ["proto", "drivers", "daemon/fit", "daemon/analysis", "daemon/files", "daemon", "tools"]


def read_includes():
    """{module: the other modules that it includes}"""
    includes = {}
    for path in (path for top in ("proto", "drivers", "daemon")
                 for path in (SOURCE / top).rglob("*.[ch]")):
        module = str(path.relative_to(SOURCE).with_suffix(""))
        named = re.findall(r'^\s*#\s*include "(.+)\.[ch]"', path.read_text(), re.MULTILINE)
        includes.setdefault(module, set()).update(set(named) - {module})
    return includes


def layer(module):
    return next(index for index, folder in enumerate(LAYERS) if module.startswith(folder + "/"))


def is_allowed(module, included):
    # libtpar stands alone, and the analysis does no I/O.
    if module.startswith("daemon/fit/"):
        return included.startswith("daemon/fit/")
    if module.startswith("daemon/analysis/") and included.startswith(("drivers/", "proto/log/",
                                                                      "proto/wire/")):
        return False
    return layer(included) <= layer(module)


def test_includes_point_one_way():
    pairs = [(module, each) for module, included in read_includes().items() for each in included]
    assert ("daemon/analysis/analysis", "proto/block") in pairs
    assert [pair for pair in pairs if not is_allowed(*pair)] == []


def test_no_modules_include_one_another_in_a_circle():
    graphlib.TopologicalSorter(read_includes()).prepare()
