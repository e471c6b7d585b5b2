"""The whole story of a job: open the sources, take a route, run the checks, and make the result."""

from collections.abc import Callable, Sequence

from disttest.core.checking import Checking
from disttest.core.method import by_method
from disttest.core.opening import opened
from disttest.core.options import Options
from disttest.core.write_up import Finished, Record
from disttest.routes import route_for
from disttest.testers.tester import Need, Question
from reductions.sources.source import Source


def run_job(
    sources: Sequence[Source],
    question: Need | Question,
    options: Options,
    write: Callable[[Finished], Record],
    duals: Sequence[bool] = (),
    *,
    swapped: bool = False,
) -> Record:
    """``duals`` says of each source whether the tester looks it up, or draws from it uniformly."""
    with opened(sources, question, options, duals, swapped) as call:
        route = route_for(call)
        checking = Checking(call)
        answer = by_method(route, call)
        judgements = checking.judge(answer)
    return Finished(call, answer, judgements).delivered(write)
