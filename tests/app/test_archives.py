"""The command line analyses whole folders, locally or on a cluster, and resumes them."""

import csv
import shutil
import subprocess
import sys
import time

import pytest
from distributed import LocalCluster

from refminute.core.jobs.archive import _CompanionFiles
from support.recordings import write_study


def statuses(out):
    with (out / "summary.csv").open() as file:
        return [(row["folder"][:5], row["status"], row["findings"]) for row in csv.DictReader(file)]


@pytest.fixture
def archive(tmp_path):
    folder = tmp_path / "archive" / "ward"
    folder.mkdir(parents=True)
    shutil.copy(write_study(folder.parent / "alpha.edf"), folder)
    (folder / "broken.edf").write_bytes(b"0       nonsense")
    (folder / "notes.txt").write_text("Not a recording.")
    return folder.parent


def test_a_folder_goes_on_past_a_bad_file_and_resumes(cli, archive):
    out = archive / "out"
    arguments = (
        "analyze",
        archive,
        "--reference",
        0,
        "--measures",
        "jsd",
        "--out",
        out,
    )
    code, _, err = cli(*arguments)
    assert code == 2
    assert "1 of 3" in err
    assert statuses(out) == [
        ("alpha", "done", "2"),
        ("alpha", "done", "2"),
        ("broke", "failed", ""),
    ]
    write_study(archive / "ward/broken.edf")
    sorted(out.glob("alpha*/tracks.csv"))[0].unlink()
    assert cli(*arguments)[0] == 0
    assert sorted(status for _, status, _ in statuses(out)) == ["done", "done", "resumed"]
    cli(*arguments, "--segment", 20)
    assert {status for _, status, _ in statuses(out)} == {"done"}


# Dask leaves sockets of its own for the garbage collector.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_on_loopback_gives_the_same_results(cli, study_file, tmp_path):
    other = write_study(tmp_path / "other.edf", seed=1)
    options = ("--reference", 0, "--measures", "jsd", "--out")
    cli("analyze", study_file, *options, tmp_path / "local")
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path,
    ) as cluster:
        code, _, _ = cli(
            "analyze",
            study_file,
            other,
            *options,
            tmp_path / "far",
            "--cluster",
            cluster.scheduler_address,
        )
    assert code == 0
    assert (tmp_path / "far/study/tracks.csv").read_bytes() == (
        tmp_path / "local/tracks.csv"
    ).read_bytes()


def test_a_killed_run_leaves_no_worker_and_is_resumed(cli, study_file, tmp_path):
    files = [shutil.copy(study_file, tmp_path / f"{n}.edf") for n in range(8)]
    out = tmp_path / "out"
    arguments = [
        "analyze",
        *files,
        "--reference",
        "0",
        "--report",
        "--out",
        out,
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "refminute.app", *arguments], stderr=subprocess.PIPE
    ) as child:
        while child.poll() is None and not list(out.glob("*/done.json")):
            time.sleep(0.01)
        child.kill()
        # This ends only when every process that shares the pipe has gone.
        child.communicate(timeout=60)
    assert cli(*arguments)[0] == 0
    assert {status for _, status, _ in statuses(out)} == {"done", "resumed"}


def test_a_companion_that_extends_the_whole_name_counts_for_a_job(tmp_path):
    for name in ("a.cdt", "a.cdt.dpa", "a.evt", "ab.cdt.dpa", "a.cdt.refminute.json"):
        (tmp_path / name).touch()
    found = _CompanionFiles().of(tmp_path / "a.cdt")
    assert [file.name for file in found] == ["a.cdt", "a.evt", "a.cdt.dpa"]
