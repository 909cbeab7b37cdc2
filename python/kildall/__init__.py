"""Data-flow analysis and abstract interpretation. Start with `Problem` or `load`.

`kildall.native` has the C API itself.
"""

from . import native
from ._builder import Call, Procedure
from ._model import Boundary, Edge
from ._options import Options
from ._sets import Cursor
from ._transfers import Functions
from .domains import Domain, Dual, Finite, Lattice, Lifted, May, Must, Product
from .errors import BudgetError, CancelledError, CheckError, Error, InputError, UnsupportedError
from .problem import Laws, Problem, Step, load, loads
from .solution import Assertion, CallingContext, Explanation, Plan, Solution
from .state import Bounds, Constraint, Facts, State, Verdict

__version__: str = native.library.kildall_version().decode()

__all__ = [
    "Assertion",
    "Boundary",
    "Bounds",
    "BudgetError",
    "Call",
    "CallingContext",
    "CancelledError",
    "CheckError",
    "Constraint",
    "Cursor",
    "Domain",
    "Dual",
    "Edge",
    "Error",
    "Explanation",
    "Facts",
    "Finite",
    "Functions",
    "InputError",
    "Lattice",
    "Laws",
    "Lifted",
    "May",
    "Must",
    "Options",
    "Plan",
    "Problem",
    "Procedure",
    "Product",
    "Solution",
    "State",
    "Step",
    "UnsupportedError",
    "Verdict",
    "load",
    "loads",
    "native",
]
