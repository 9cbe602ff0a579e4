"""Errors that a user can mend. Commands print them without a traceback."""


class PipelineError(Exception):
    """Something that the user can mend; the message says how.

    Example:
        >>> import pipeline
        >>> issubclass(pipeline.InputError, pipeline.PipelineError)
        True
    """


class InputError(PipelineError, ValueError):
    """A file, argument or setting is wrong. The message names it, and the fix.

    Example:
        >>> import pipeline
        >>> try:
        ...     pipeline.load_network("example", crews={"gas": 2})
        ... except pipeline.InputError as error:
        ...     print(error)
        network.crews: there is no layer 'gas'. Choose from p1, p2.
    """


class SolverError(PipelineError):
    """The solver could not be used, or gave no answer."""


class StorageError(PipelineError):
    """A run's folder cannot be read or written."""


class InputWarning(UserWarning):
    """Something is legal, but may not be what was meant. Commands print it as a note.

    Example:
        >>> import warnings, pipeline
        >>> with warnings.catch_warnings(record=True, action="always") as notes:
        ...     network = pipeline.load_network("example", surplus_penalty=0)
        >>> notes[0].category is pipeline.InputWarning
        True
    """


class ClusterLost(PipelineError):
    """Ray went away during a run."""
