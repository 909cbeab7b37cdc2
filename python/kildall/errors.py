"""What the library's statuses become."""

from . import native as n


class Error(Exception):
    """A failure, with the library's message. `status` is the name of the C constant."""

    def __init__(self, message: str, status: str = "KILDALL_ERROR_INVALID_ARGUMENT") -> None:
        super().__init__(message)
        self.status = status


class InputError(Error, ValueError):
    """Malformed text, an ill-typed statement, something that does not exist, or a limit passed."""


class UnsupportedError(Error):
    """The domain or the kind of solution cannot do this."""


class BudgetError(Error):
    """The steps or the memory ran out, so there is no solution."""


class CancelledError(Error):
    """The progress function stopped the solve."""


class CheckError(Error):
    """A solution breaks a constraint of its problem."""


_BY_STATUS: dict[int, type[Error]] = {
    n.KILDALL_ERROR_OUT_OF_RANGE: InputError,
    n.KILDALL_ERROR_UNKNOWN_ENUM: InputError,
    n.KILDALL_ERROR_INVALID_ARGUMENT: InputError,
    n.KILDALL_ERROR_TYPE: InputError,
    n.KILDALL_ERROR_SYNTAX: InputError,
    n.KILDALL_ERROR_LIMIT: InputError,
    n.KILDALL_ERROR_UNSUPPORTED: UnsupportedError,
    n.KILDALL_ERROR_OUT_OF_MEMORY: BudgetError,
    n.KILDALL_ERROR_STEP_BUDGET: BudgetError,
    n.KILDALL_ERROR_MEMORY_BUDGET: BudgetError,
    n.KILDALL_ERROR_CANCELLED: CancelledError,
    n.KILDALL_ERROR_CHECK_FAILED: CheckError,
}


def error_for(status: int, message: str) -> Error:
    return _BY_STATUS.get(status, Error)(message, n.library.kildall_status_name(status).decode())
