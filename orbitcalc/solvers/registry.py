"""The installed solvers. The built-in ones are found the same way as anyone's."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from orbitcalc.records.errors import InputError
from orbitcalc.solvers.interface import Solver, TransferSolver

GROUP = "orbitcalc.solvers"


@cache
def installed() -> dict[str, EntryPoint]:
    """By name, with the built-in ones first; a plug-in cannot take one of their names."""
    found: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group=GROUP), key=lambda x: not is_built_in(x)):
        found.setdefault(entry.name, entry)
    return found


def is_built_in(entry: EntryPoint) -> bool:
    return entry.value.startswith(f"{GROUP}.")


def load(name: str) -> Solver | TransferSolver:
    if name not in installed():
        raise InputError(f"there is no solver called {name}; there are {', '.join(installed())}")
    try:
        solver = installed()[name].load()
    except (Exception, SystemExit) as error:  # someone else's code may fail in any way
        raise InputError(f"the plug-in {name} is broken: {error!r}") from error
    if not isinstance(solver, Solver | TransferSolver):
        raise InputError(f"the plug-in {name} is broken: it is not an orbitcalc.plugin.Solver")
    return solver
