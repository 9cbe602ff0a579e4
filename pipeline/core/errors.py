"""Errors that a user can mend. Commands print them without a traceback."""


class PipelineError(Exception):
    """Something that the user can mend; the message says how."""


class InputError(PipelineError, ValueError):
    """A file or setting is wrong."""


class SolverError(PipelineError):
    """The solver could not be used, or gave no answer."""


class StorageError(PipelineError):
    """A run's folder cannot be read or written."""


class InputWarning(UserWarning):
    """Something is legal, but may not be what was meant."""
