"""Keep dear draws: in memory, and in a file that survives a kill."""

import contextlib
import os
import shutil
import tempfile
from typing import IO

import numpy as np

from disttest.sources.replay import replayed_length
from disttest.system.locking import locked
from disttest.system.progress import progress_bar
from reductions.checks import Seed, as_rng, check_count
from reductions.errors import InconsistentWeights, warn
from reductions.sources import journal
from reductions.sources.batch import Batch, join
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.lookup import require_sampler
from reductions.sources.options import SourceOptions
from reductions.sources.recorded.log import DrawLog
from reductions.sources.source import Source, check_source
from reductions.sources.space import Space
from reductions.sources.space.mismatch import MOST_READ
from reductions.sources.space.naming import Columns, shared_columns
from reductions.sources.weights import Weights

_FIRST_BATCH, _BATCH_BYTES = 16, 2**22
#: A call looks for a replay each time its new draws double, and at its end: fewer than 64 times.
_FALSE_REPLAY_RATE = 1e-6 / 64


def record(
    source: Source,
    count: int,
    *,
    path: str | os.PathLike[str] | None = None,
    rng: Seed = None,
    batch_size: int | None = None,
    progress: bool = False,
) -> DrawLog:
    """A log of ``count`` proportional draws, which keeps the source's lookups, proposal and size.

    Parameters
    ----------
    path
        A JSON Lines file, to which each batch is appended as it arrives. The draws that it holds already
        come first, and only the rest are drawn. ``read_draws`` opens it.
    rng
        A seed. A call that resumes a file goes on with a new random stream, even from the same seed. The
        sampler must draw from the ``rng`` that it is given: one that replays the file's draws is refused.
    batch_size
        The draws in one call of the sampler. By default 16, or an eighth of this call's draws so far.
    progress
        Whether to show a bar, on a terminal or in a notebook.

    Examples
    --------
    >>> import disttest as dt
    >>> len(dt.record(dt.from_weights([1, 2, 3]), 100, rng=0))
    100
    """
    check_source("source", source)
    require_sampler(source, "record")
    count = check_count("count", count)
    batch_size = None if batch_size is None else check_count("batch_size", batch_size)
    entropy = as_rng(rng).integers(2**63, size=4).tolist()
    ledger = Ledger(source.size, source.max_size)
    busy = f"another process is recording in {path}, or another thread: wait for it, or choose another path"
    appending = contextlib.nullcontext() if path is None else locked(path, busy)

    with appending as file, progress_bar("recording", shown=progress) as update:
        batches, columns = ([], ()) if file is None else _resume(file, source, ledger, count)
        resumed = len(batches)
        done = kept = sum(map(len, batches))
        length = 0 if file is None else file.seek(0, os.SEEK_END)
        checked = 0
        # The stream is keyed by where it starts, and no draw that was kept came from one that starts here.
        feed = source.open(np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(done,))))
        while done < count:
            update(done, count)
            drawn = feed.draw(min(count - done, batch_size or _next_size(batches[resumed:], done - kept)))
            if not len(drawn):
                _note_end(done, count)
                break
            try:
                batches.append(ledger.enter(drawn.items, Weights.of(drawn)))
                shared_columns([columns, source.columns], "the file and the source")
                if resumed and done - kept < MOST_READ:
                    _check_space(batches[0], join(batches[resumed:]))
                if resumed and (new := done + len(drawn) - kept) >= min(2 * checked, count - kept):
                    checked = new
                    _check_replay(batches[:resumed], batches[resumed:])
            except ValueError as error:
                if file is None or not resumed:
                    raise
                aside = _set_aside(file, length, journal.spell_batch(drawn, source))
                raise _refusal(
                    file, error, f". The file is as it was, and the new draws are in {aside}"
                ) from error
            if file is not None:
                _append(file, journal.spell_batch(batches[-1], source))
            done += len(drawn)
    return _as_log(join(batches)[:count], source, columns)


def _next_size(batches: list[Batch], done: int) -> int:
    """A kill then costs at most a ninth of the work, and the calls are few.

    Every call of ``record`` asks for the same sizes, so a sampler that replays does so exactly, and is seen.
    """
    width = batches[-1].items[:1].nbytes if batches else 0
    return max(_FIRST_BATCH, min(done // 8, _BATCH_BYTES // (width + 16)))


def _note_end(done: int, count: int) -> None:
    if not done:
        raise ValueError("the source ended before its first draw")
    warn(f"the source ended after {done:,} of the {count:,} draws")


def _as_log(draws: Batch, source: Source, columns: Columns = ()) -> DrawLog:
    open_lookup = (lambda: source.open(np.random.default_rng(0))) if source.has_lookup else None
    log = DrawLog(draws.items, Weights.of(draws), SourceOptions(), open_lookup)
    log.carry_from(source)
    log.space = log.space.named(draws.items, source.columns or columns)
    return log.as_samples() if source.is_plain else log


def _resume(file: IO[bytes], source: Source, ledger: Ledger, count: int) -> tuple[list[Batch], Columns]:
    """The file's draws and their columns. It is left ready for more, or unchanged if they do not fit."""
    file.seek(0)
    try:
        contents = journal.scan(file)
        sizes = {header.size for header, _, _ in contents.parts} - {None, source.size}
        if sizes and source.size:
            raise ValueError(f"its draws are from a source of size {sizes.pop():,}, not {source.size:,}")
        batches = [ledger.enter(items, weights) for _, items, weights in contents.parts]
        if batches:
            _as_log(batches[-1], source).check_lookups()
        if isinstance(source, DrawLog) and 0 < sum(map(len, batches)) < count:
            raise ValueError("the source is itself a log, which would give the same draws again")
    except ValueError as error:
        raise _refusal(file, error) from error
    if contents.torn:
        file.truncate(contents.length)
    file.seek(max(0, contents.length - 1))
    if file.read(1) not in (b"", b"\n"):
        _append(file, b"\n")
    return batches, contents.parts[-1][0].columns if batches else ()


def _check_space(old: Batch, new: Batch) -> None:
    if trait := Space.of(old.items).mismatch(new.items):
        raise ValueError(
            f"the source gives items with {trait}, unlike those in the file, so choose another path"
        )


def _check_replay(old: list[Batch], new: list[Batch]) -> None:
    before, after = (np.concatenate([batch.keys for batch in batches]) for batches in (old, new))
    if length := replayed_length(before, after, _FALSE_REPLAY_RATE):
        raise ValueError(
            f"at least {length:,} new draws in a row repeat draws in the file, in the same order. The "
            "sampler probably ignores its rng argument and starts again from a global seed, such as "
            "np.random.seed or torch.manual_seed. False repeats would make W far too low. Draw from rng, or "
            "set another seed each time that you resume"
        )


def _refusal(file: IO[bytes], cause: ValueError, ending: str = ". Choose another path") -> ValueError:
    kind = InconsistentWeights if isinstance(cause, InconsistentWeights) else ValueError
    return kind(f"cannot go on recording in {file.name}: {cause}{ending}")


def _set_aside(file: IO[bytes], length: int, last: bytes) -> str:
    """Move all that follows the first ``length`` bytes to a new record beside the file, and name that."""
    folder, name = os.path.split(os.path.abspath(file.name))
    with tempfile.NamedTemporaryFile(prefix=f"{name}.", suffix=".jsonl", dir=folder, delete=False) as aside:
        file.seek(length)
        shutil.copyfileobj(file, aside)
        _append(aside, last)
    file.truncate(length)
    return aside.name


def _append(file: IO[bytes], lines: bytes) -> None:
    file.write(lines)
    file.flush()
    os.fsync(file.fileno())
