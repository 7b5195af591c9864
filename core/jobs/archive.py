"""Many recordings: one job each, past bad files, and on from where an earlier run stopped."""

import glob
import hashlib
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.exports.tables import number, write_table
from refminute.core.files import make_folder
from refminute.core.jobs.job import Job, Outcome, run_job
from refminute.core.language import current_language, set_language, tr
from refminute.core.recording.formats import FORMATS, TABLE_SUFFIXES, find_reader, vendor_of_suffix
from refminute.core.sheets import as_text
from refminute.core.stored import read_stored, write_stored
from refminute.core.version import version
from refminute.core.work import SILENT, Watcher

_STAMP, _KIND = "done.json", "refminute-job"
_SUMMARY = "summary.csv"
_OUTPUTS = ("tracks.csv", "findings.tsv", "events.tsv", "-annot.fif")
_TABLES = (_SUMMARY, "distances.csv", "intervals.csv", "channels.csv")


@dataclass(frozen=True)
class Result:
    job: Job
    # done, resumed or failed
    status: str
    outcome: Outcome | None = None
    error: str = ""


@dataclass(frozen=True)
class _Stamp:
    digest: str
    outcome: Outcome


def plan_jobs(inputs: Sequence[Path], template: Job) -> list[Job]:
    """One for each recording, with a subfolder named after it."""
    out = template.out.absolute()
    found: dict[Path, None] = {}
    for given in map(Path.absolute, inputs):
        found |= dict.fromkeys(
            map(
                _main_file,
                _recordings_in(given, tables=bool(template.options.rate_hz))
                if given.is_dir()
                else [given],
            )
        )
    if not found:
        raise RefminuteError(tr("No recordings were found there. Check the folder."))
    stems = [path.stem.casefold() for path in found]
    jobs = []
    for path, stem in zip(found, stems, strict=True):
        # By the whole path, so that the name does not depend on the order of the files.
        tag = hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
        clash = stems.count(stem) > 1 or stem == _SUMMARY or not stem.strip(".")
        jobs.append(
            replace(template, path=path, out=out / (f"{path.stem}-{tag}" if clash else path.stem))
        )
    return jobs


def run_archive(
    jobs: Sequence[Job], out: Path, watcher: Watcher = SILENT, cluster: str | None = None
) -> list[Result]:
    make_folder(out)
    results = {
        job.path: Result(job, "resumed", outcome) for job in jobs if (outcome := _finished(job))
    }
    waiting = [job for job in jobs if job.path not in results]
    cores = os.cpu_count() or 1
    threads = 1 if cluster else max(1, cores // max(1, len(waiting)))
    try:
        with _executor(cluster, min(cores, max(1, len(waiting)))) as executor:
            futures = {
                executor.submit(_run_one, job, threads, current_language()): job for job in waiting
            }
            try:
                for future in as_completed(futures):
                    job, error = futures[future], future.exception()
                    results[job.path] = (
                        Result(job, "failed", error=repr(error)) if error else future.result()
                    )
                    watcher.progress(len(results) / len(jobs))
                    watcher.check()
            finally:
                for future in futures:
                    future.cancel()
    finally:
        ordered = [results[job.path] for job in jobs if job.path in results]
        _write_summary(out / _SUMMARY, ordered)
    return ordered


def _recordings_in(folder: Path, *, tables: bool) -> list[Path]:
    """Text files beside recordings are mostly notes, so they count only with `tables`, or alone."""
    known = {each.suffixes[0] for each in FORMATS} | set(FORMATS[0].suffixes)
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not path.name.startswith(".")
        and not path.name.endswith(_OUTPUTS)
        and path.name not in _TABLES
    ]
    binary = [path for path in files if path.suffix.lower() in known or vendor_of_suffix(path)]
    text = [path for path in files if path.suffix.lower() in TABLE_SUFFIXES]
    return binary + text if tables or not binary else binary


def _main_file(path: Path) -> Path:
    """So that a set counts once. A bad file is kept, and its job says what is wrong."""
    with suppress(RefminuteError, OSError):
        return find_reader(path)[1] if path.is_file() else path
    return path


@contextmanager
def _executor(cluster: str | None, workers: int) -> Iterator[Executor]:
    if not cluster:
        with ProcessPoolExecutor(
            workers, multiprocessing.get_context("spawn"), _bind_to_parent
        ) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise RefminuteError(
            tr("A cluster needs Dask. Install Refminute with its 'cluster' extra.")
        ) from error
    try:
        client = Client(cluster, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RefminuteError(
            tr("No Dask scheduler answers at {address}. Check the address.", address=cluster)
        ) from error
    with client:
        yield client.get_executor(pure=False)


def _bind_to_parent() -> None:
    """A worker leaves Ctrl+C to the command, and does not outlive it."""

    def leave() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave, daemon=True).start()


def _digest(job: Job) -> str:
    """Of all that the results depend on. Files count by size and time, with their companions."""
    paths = [job.path, *map(Path, filter(None, [job.settings.reference_file]))]
    files = [
        f
        for path in paths
        for f in sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
        if f.suffix != ".json"
    ]
    states = [(f.name, f.stat().st_size, f.stat().st_mtime_ns) for f in files]
    asked = repr((version(), current_language(), replace(job, out=Path())))
    return hashlib.sha256(json.dumps([asked, states]).encode()).hexdigest()


def _finished(job: Job) -> Outcome | None:
    names = ("tracks.csv", "findings.tsv", *(("report.pdf",) if job.report else ()))
    with suppress(RefminuteError, OSError):
        stamp = read_stored(job.out / _STAMP, _KIND, 1, _Stamp)
        if stamp.digest == _digest(job) and all((job.out / name).is_file() for name in names):
            return stamp.outcome
    return None


def _run_one(job: Job, threads: int, language: str) -> Result:
    set_language(language)
    try:
        digest = _digest(job)
        (job.out / _STAMP).unlink(missing_ok=True)
        outcome = run_job(job, Watcher(threads=threads))
        write_stored(job.out / _STAMP, _KIND, 1, _Stamp(digest, outcome))
    except (RefminuteError, OSError) as error:
        return Result(job, "failed", error=str(error))
    return Result(job, "done", outcome)


def _write_summary(path: Path, results: Sequence[Result]) -> None:
    def row(result: Result) -> list[object]:
        cells: list[object] = [
            as_text(str(result.job.path)),
            as_text(result.job.out.name),
            result.status,
        ]
        if not (outcome := result.outcome):
            return [*cells, "", "", "", "", as_text(result.error)]
        figures = map(number, (outcome.duration_s, outcome.reference.start_s, outcome.findings))
        return [*cells, *figures, as_text(" ".join(outcome.warnings)), ""]

    header = (
        "file",
        "folder",
        "status",
        "duration_s",
        "reference_s",
        "findings",
        "warnings",
        "error",
    )
    write_table(path, header, map(row, results))
