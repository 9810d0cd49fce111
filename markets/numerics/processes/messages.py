"""A job and its answer as bytes. An error that the job raises comes back in place of the answer."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any

from nashgrid.markets.errors import NashgridError, in_words


class JobLostError(NashgridError):
    """Every process that took a job died before it had the answer."""


def packed(content: Any) -> bytes:
    """Unlike plain pickle, this takes the functions and classes of a script along."""
    import cloudpickle

    return bytes(cloudpickle.dumps(content))


def request_for(work: Callable[[Any], Any], job: Any) -> bytes:
    """What to send to a process."""
    return packed((work, job))


def reply_to(request: bytes) -> bytes:
    """Do the job."""
    try:
        work, job = pickle.loads(request)
        return packed((work(job), None))
    except Exception as error:
        return packed((None, _fit_to_send(error)))


def answer_in(reply: bytes) -> Any:
    """The job's answer. If it raised an error, that is raised here."""
    answer, error = pickle.loads(reply)
    if error is not None:
        raise error
    return answer


def _fit_to_send(error: Exception) -> Exception:
    """A copy that tells where it was raised. Some errors cannot be copied, and go as their text."""
    try:
        copy: Exception = pickle.loads(packed(error))
    except Exception:
        copy = NashgridError(in_words(error))
    copy.add_note(f"In a worker process:\n{''.join(traceback.format_exception(error))}")
    return copy
