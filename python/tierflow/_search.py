"""What a calibration and a design share: outputs that took many solves, and are kept whole in a pickle."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from . import _core, _jobs
from ._core import TierflowError
from ._model import Model
from ._options import plain
from ._outputs import Outputs
from ._result import Result, Solved


class Search(Outputs):
    def __init__(self, model: Model, request: dict[str, Any], outputs: _core.Outputs) -> None:
        self._model, self._request = model, request
        self.__dict__["_outputs"] = outputs

    def _repeat(self) -> _core.Outputs:
        raise NotImplementedError

    @cached_property
    def _outputs(self) -> _core.Outputs:
        """Only an unpickled search gets here, and only to be written. It repeats exactly, unless it was stopped."""
        if not self.complete:
            raise TierflowError(
                "a search that was stopped cannot be written after pickling\n  help: write it first"
            )
        with _jobs.collecting():
            return self._repeat()

    def __getstate__(self) -> dict[str, Any]:
        _ = self.summary, self._text, self.html(), [self.table(name) for name in self.table_names]
        return {key: value for key, value in self.__dict__.items() if key != "_outputs"}

    @property
    def complete(self) -> bool:
        """Whether it ran to its end, and was not stopped by `max_seconds` or Ctrl-C."""
        return self.summary.get("stopped_by") is None

    def _result(self, outcome: _core.Outcome) -> Result:
        options = plain({"threads": self._request["threads"], "gap": self._request.get("gap") or 1e-8})
        return Result(Solved(Model._of(outcome.study()), outcome, options))
