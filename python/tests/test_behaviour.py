"""It behaves like a Python library: threads, Ctrl-C, errors, warnings and progress."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import time

import pytest
from conftest import FIXTURES, command, grid

import tierflow as tf

ENDLESS = {"gap": 0.0, "method": "accelerated", "max_seconds": 60}


def test_other_threads_run_during_a_solve_and_ctrl_c_keeps_the_best_result():
    solving = threading.Event()

    def press():
        solving.wait()
        signal.raise_signal(signal.SIGINT)

    thread = threading.Thread(target=press, daemon=True)
    thread.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        grid(12, trips=30).solve(**ENDLESS, progress=lambda now: now.iteration and solving.set())
    thread.join()
    best = caught.value.result
    assert best.summary["status"] == "stopped" and best.summary["seconds"]["solve"] < ENDLESS["max_seconds"]
    assert best.edges["flow"].sum() > 0


def test_an_error_is_the_command_lines(tmp_path):
    (tmp_path / "typo.toml").write_text('[[close]]\nstreet = "Old Brigde"\n')
    arguments = (
        "solve",
        FIXTURES / "crossing",
        "--scenario",
        tmp_path / "typo.toml",
        "--out",
        tmp_path / "out",
    )
    with pytest.raises(tf.TierflowError) as caught:
        tf.read_model(FIXTURES / "crossing").solve(scenario=tmp_path / "typo.toml")
    assert command(*arguments, check=False).stderr == f"error: {caught.value}\n"


def test_wrong_keywords_and_values(bridge):
    model = tf.Model.from_tables(*bridge)
    with pytest.raises(TypeError, match="gapp"):
        model.solve(gapp=1e-6)
    for wrong in ({"gap": -1}, {"threads": 0}, {"threads": -1}, {"method": "fw"}, {"select_link": "bridge"}):
        with pytest.raises(tf.TierflowError):
            model.solve(**wrong)
    with pytest.raises(tf.TierflowError, match="^scenario dict: "):
        model.solve(scenario={"close": [{"id": "ferry"}]})


def test_a_panic_becomes_an_error(bridge):
    from tierflow import _core, _jobs

    out_of_range = (["1"], b"\x09\0\0\0", b"\0\0\0\0", bytes(8))
    study: _core.Study = tf.Model.from_tables(*bridge)._study
    with pytest.raises(tf.TierflowError, match="internal fault"):
        _jobs.run(study.with_demand(out_of_range))


def test_warnings_point_at_the_callers_line():
    with pytest.warns(tf.TierflowWarning, match="short of 1e-08") as caught:
        result = grid(4).solve(max_iterations=1)
    assert caught[0].filename == __file__ and not result.converged


def test_progress_goes_to_a_function_or_is_drawn(capsys):
    seen = []
    result = grid(4).solve(progress=seen.append)
    gaps = {now.iteration: now.gap for now in seen if now.doing == "Solving"}
    assert list(gaps.values()) == result.history["relative_gap"].tolist() and seen[-1].done == 1
    assert capsys.readouterr().err == ""
    with pytest.warns(tf.TierflowWarning):
        grid(12, trips=30).solve(**ENDLESS | {"max_seconds": 0.8}, progress=True)
    assert "\rSolving [" in capsys.readouterr().err


def primal(model):
    return model.solve().summary["primal"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_solve():
    model = grid(4)
    expected = primal(model)
    time.sleep(0.2)  # The threads of the solve end on their own.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(primal, [model]).get(60) == expected


def test_the_package_has_the_command(tmp_path):
    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "tierflow", *arguments], capture_output=True
        )

    version = run("--version")
    assert version.stdout.decode() == f"tierflow {tf.__version__}\n" and b"pandas" not in version.stderr
    solve = "solve", FIXTURES / "crossing", "--out", tmp_path / "out"
    statuses = [run(*solve), run("check", tmp_path), run("--nonsense"), run(*solve, "--max-iterations", "0")]
    assert [ended.returncode for ended in statuses] == [0, 1, 2, 3]


def test_every_public_name_is_there():
    assert all(hasattr(tf, name) for name in tf.__all__)
