"""Running one job for each of many recordings.

A bad file does not stop the run, and a run goes on from where an earlier one stopped.
"""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from refminute.core.common.errors import RefminuteError
from refminute.core.common.files import make_folder
from refminute.core.common.language import current_language, set_language, tr
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.spreadsheets import escape_formula
from refminute.core.common.version import version
from refminute.core.common.versioned_json import read_versioned_json, write_versioned_json
from refminute.core.exports.description_files import DESCRIPTION_FILES
from refminute.core.exports.tables import format_number, write_table
from refminute.core.jobs.describing import DescriptionJob, run_description_job
from refminute.core.jobs.job import Job, run_job
from refminute.core.jobs.outcome import JobOutcome
from refminute.core.jobs.pools import run_locally, run_on_cluster
from refminute.core.recording.readers.formats import (
    READERS,
    TABLE_SUFFIXES,
    find_reader,
    vendor_of_suffix,
)

ArchiveJob = Job | DescriptionJob

_DONE_FILE = "done.json"
_KIND = "refminute-job"
_SUMMARY = "summary.csv"
# Refminute's own outputs are not taken for recordings when a folder is searched.
_OUTPUT_ENDINGS = ("tracks.csv", "findings.tsv", "events.tsv", "-annot.fif")
_OUTPUT_TABLES = (_SUMMARY, "distances.csv", "intervals.csv", "channels.csv", *DESCRIPTION_FILES)


@dataclass(frozen=True)
class JobResult:
    """How one job of an archive ended."""

    job: ArchiveJob
    # One of "done", "resumed" (done by an earlier run) and "failed".
    status: str
    outcome: JobOutcome | None = None
    error: str = ""


@dataclass(frozen=True)
class _DoneRecord:
    """The contents of done.json, by which a later run knows that a job is finished."""

    digest: str
    outcome: JobOutcome


def plan_jobs(inputs: Sequence[Path], template: ArchiveJob) -> list[ArchiveJob]:
    """Make one job for each recording among the inputs, with a subfolder named after it."""
    out = template.out.absolute()
    paths: dict[Path, None] = {}
    for given in map(Path.absolute, inputs):
        files = [given]
        if given.is_dir():
            files = _recordings_in(given, tables=bool(template.options.rate_hz))
        paths |= dict.fromkeys(map(_main_file, files))
    if not paths:
        raise RefminuteError(tr("No recordings were found there. Check the folder."))
    stems = Counter(path.stem.casefold() for path in paths)
    jobs = []
    for path in paths:
        # The tag comes from the whole path, so that the name does not depend on the order of the
        # files.
        tag = hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
        stem = path.stem.casefold()
        clash = stems[stem] > 1 or stem == _SUMMARY or not stem.strip(".")
        name = f"{path.stem}-{tag}" if clash else path.stem
        name = f"recording-{_letter_tag(path)}" if template.de_identified else name
        jobs.append(replace(template, path=path, out=out / name))
    return jobs


def _letter_tag(path: Path) -> str:
    """Return a tag of consonants, which cannot be taken for a date or a patient's number."""
    digest = hashlib.sha256(os.fsencode(path)).digest()[:10]
    return "".join("bcdfghjklmnpqrst"[byte % 16] for byte in digest)


def run_archive(
    jobs: Sequence[ArchiveJob],
    out: Path,
    progress: Progress = NO_PROGRESS,
    cluster: str | None = None,
    on_warning: Callable[[str], None] = lambda warning: None,
) -> list[JobResult]:
    """Run the jobs that are not yet finished, locally or on a cluster, and write the summary."""
    make_folder(out)
    companions = _CompanionFiles()
    jobs_with_digests = [(job, _job_digest(job, companions)) for job in jobs]
    results = {
        job.path: JobResult(job, "resumed", outcome)
        for job, digest in jobs_with_digests
        if (outcome := _earlier_outcome(job, digest))
    }
    waiting = [(job, digest) for job, digest in jobs_with_digests if job.path not in results]
    threads = 1 if cluster else max(1, (os.cpu_count() or 1) // max(1, len(waiting)))
    work = partial(_run_one, threads=threads, language=current_language())
    running = (
        run_on_cluster(work, waiting, cluster, on_warning)
        if cluster
        else run_locally(work, waiting)
    )
    try:
        with closing(running):
            for (job, _), result in running:
                results[job.path] = (
                    JobResult(job, "failed", error=result) if isinstance(result, str) else result
                )
                progress.report(len(results) / len(jobs))
                progress.check()
    finally:
        ordered = [results[job.path] for job in jobs if job.path in results]
        _write_summary(out / _SUMMARY, ordered)
    return ordered


def _recordings_in(folder: Path, *, tables: bool) -> list[Path]:
    """List the recordings in a folder, to any depth.

    Text files beside recordings are mostly notes, so they count only with `tables`, or if nothing
    else is there.
    """
    known_suffixes = {reader.suffixes[0] for reader in READERS} | set(READERS[0].suffixes)
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not path.name.startswith(".")
        and not path.name.endswith(_OUTPUT_ENDINGS)
        and path.name not in _OUTPUT_TABLES
    ]
    binary = [
        path for path in files if path.suffix.lower() in known_suffixes or vendor_of_suffix(path)
    ]
    text = [path for path in files if path.suffix.lower() in TABLE_SUFFIXES]
    return binary + text if tables or not binary else binary


def _main_file(path: Path) -> Path:
    """Return the main file of a recording that has several, so that it counts once.

    A bad file is kept, and its job says what is wrong.
    """
    with suppress(RefminuteError, OSError):
        return find_reader(path)[1] if path.is_file() else path
    return path


class _CompanionFiles:
    """Finds the files that share a stem, from one listing of each folder."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[Path]]] = {}

    def of(self, path: Path) -> list[Path]:
        if path.parent not in self._folders:
            stems = self._folders[path.parent] = {}
            for file in sorted(path.parent.iterdir()):
                if file.suffix != ".json":
                    stems.setdefault(file.stem.casefold(), []).append(file)
        stems = self._folders[path.parent]
        # Curry's companions add their suffix to the whole name, as in x.cdt.dpa.
        names = dict.fromkeys((path.stem.casefold(), path.name.casefold()))
        return [file for name in names for file in stems.get(name, [])]


def _job_digest(job: ArchiveJob, companions: _CompanionFiles) -> str:
    """Return a digest of all that a job's results depend on.

    Files count by their size and times, together with their companion files. The job counts by its
    class and all its fields, so a folder that another command or release finished is done again.
    """
    paths = job.input_paths
    try:
        stats = [(file.name, file.stat()) for path in paths for file in companions.of(path)]
    except OSError:
        # Its job will say what is wrong.
        return ""
    # A copy can keep the size and the time of writing, but not the time of change.
    states = [(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in stats]
    request = repr((version(), current_language(), replace(job, out=Path())))
    return hashlib.sha256(json.dumps([request, states]).encode()).hexdigest()


def _earlier_outcome(job: ArchiveJob, digest: str) -> JobOutcome | None:
    """Return the outcome of an earlier run of the same job, if its files are still there."""
    names = job.output_names
    with suppress(RefminuteError, OSError):
        record = read_versioned_json(job.out / _DONE_FILE, _KIND, 1, _DoneRecord)
        if digest and record.digest == digest and all((job.out / n).is_file() for n in names):
            return record.outcome
    return None


def _run_one(job_with_digest: tuple[ArchiveJob, str], threads: int, language: str) -> JobResult:
    """Run one job in a worker process, and record that it is finished."""
    job, digest = job_with_digest
    set_language(language)
    try:
        (job.out / _DONE_FILE).unlink(missing_ok=True)
        progress = Progress(threads=threads)
        outcome = (
            run_job(job, progress) if isinstance(job, Job) else run_description_job(job, progress)
        )
        write_versioned_json(job.out / _DONE_FILE, _KIND, 1, _DoneRecord(digest, outcome))
    except (RefminuteError, OSError) as error:
        return JobResult(job, "failed", error=str(error))
    return JobResult(job, "done", outcome)


def _write_summary(path: Path, results: Sequence[JobResult]) -> None:
    def row(result: JobResult) -> list[object]:
        de_identified = result.job.de_identified
        cells: list[object] = [
            "" if de_identified else escape_formula(str(result.job.path)),
            escape_formula(result.job.out.name),
            result.status,
        ]
        if not (outcome := result.outcome):
            error = (
                tr("The cause is left out, as it names the file.")
                if de_identified
                else result.error
            )
            return [*cells, "", "", "", "", escape_formula(error)]
        figures = (
            format_number(outcome.duration_s),
            format_number(outcome.reference.start_s) if outcome.reference else "",
            "" if outcome.findings is None else outcome.findings,
        )
        return [*cells, *figures, escape_formula(" ".join(outcome.warnings)), ""]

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
