"""Destinations, modes, routes and congestion in certified equilibrium.

>>> import tierflow as tf
>>> town = tf.demo()
>>> today = town.solve()
>>> closed = town.solve(scenario={"close": [{"street": "Old Bridge"}]}, warm_start=today)
>>> tf.compare(today, closed).summary["user_benefit_hours"] < 0
True

Times and costs are minutes, flows and capacities are per hour, and ids are text.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._core import VERSION, TierflowError, default_config

__version__: str = VERSION

__all__ = [
    "Calibration",
    "Comparison",
    "Design",
    "Gradient",
    "Interrupted",
    "Matrix",
    "Model",
    "Progress",
    "Result",
    "SolveOptions",
    "Solver",
    "TierflowError",
    "TierflowWarning",
    "calibrate",
    "compare",
    "default_config",
    "demo",
    "design",
    "import_city",
    "import_gmns",
    "import_tntp",
    "read_model",
    "solve_many",
]

if TYPE_CHECKING:
    from ._calibration import Calibration, calibrate
    from ._compare import Comparison, compare
    from ._design import Design, design
    from ._importers import demo, import_city, import_gmns, import_tntp, read_model
    from ._jobs import Interrupted, TierflowWarning
    from ._many import solve_many
    from ._model import Model
    from ._options import SolveOptions
    from ._progress import Progress
    from ._result import Result
    from ._solver import Gradient, Solver
    from ._tables import Matrix
else:
    # The `tierflow` command starts here too, and should not wait for pandas. So a name is looked up when it is used.
    _MODULES = "_progress _jobs _tables _options _result _model _importers _compare _solver _many _calibration _design"

    def __getattr__(name: str) -> object:
        for module in _MODULES.split() if name in __all__ else ():
            if found := getattr(import_module(f".{module}", __name__), name, None):
                return found
        raise AttributeError(f"module 'tierflow' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
