import shutil
import subprocess
import sys
import threading
import time
import tomllib
import tracemalloc

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from condrad import InputError, files, load_case
from condrad.cli.main import main
from condrad.errors import CondradWarning
from condrad.files import occupying, parse_toml, read_toml
from tests.support import REFERENCE

DEEP = {
    "header": "[" + "a." * 3000 + "a]",
    "key": "a." * 40_000 + "a = 1",
    "quoted key": "\"a\" . 'b' ." * 20_000 + "a = 1",
    "list": "a = " + "[" * 5000 + "]" * 5000,
    "keys in tables": "a = " + ("{" + "a." * 30 + "a = ") * 35 + "1" + "}" * 35,
}


@pytest.mark.parametrize("kind", DEEP)
def test_deep_nesting_is_refused_in_little_memory(tmp_path, capsys, kind):
    (tmp_path / "deep.toml").write_text(f"format = 1\n{DEEP[kind]}\n")
    assert main(["check", str(tmp_path / "deep.toml")]) == 2
    assert "deep.toml is nested more than 40 levels" in capsys.readouterr().err
    tracemalloc.start()
    with pytest.raises(InputError):
        load_case(tmp_path / "deep.toml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e7


@given(st.lists(st.sampled_from(["a." * 50, "[" * 50, '"', "'", '"""', "'''", "\\", "\n", "#"])), st.booleans())
def test_dots_and_brackets_in_text_are_not_nesting(pieces, multiline):
    words = "".join(pieces)
    text = f"# {'[a.' * 50}\n" + tomli_w.dumps({"a": words, words: [0.5] * 99}, multiline_strings=multiline)
    assert parse_toml(text, "it") == tomllib.loads(text)


def test_text_may_hold_what_word_processors_put_in():
    title = "Silica\u00a0board, 5\u202fmm, Wärme\u00adleitung, می\u200cشود"
    assert load_case(REFERENCE / "wire_pulse.toml", {"title": title}).title == title
    with pytest.raises(InputError, match=r"title: .*character 3 is '\\t'"):
        load_case(REFERENCE / "wire_pulse.toml", {"title": "C:\temp"})


HOLD = """
import pathlib, sys
from condrad import files
files._BEAT_SECONDS = 0.02
with files.occupying(pathlib.Path(sys.argv[1]), sys.argv[2]):
    print(flush=True)
    sys.stdin.read()
"""


def holder(directory, part=""):
    process = subprocess.Popen([sys.executable, "-c", HOLD, directory, part], stdin=-1, stdout=-1)
    assert process.stdout.readline()
    return process


def enter(directory, part=""):
    with occupying(directory, part), occupying(directory):
        pass


@pytest.mark.parametrize("on_another_node", [False, True])
def test_a_busy_directory_is_refused_until_its_job_is_killed(tmp_path, monkeypatch, on_another_node):
    monkeypatch.setattr(files, "_BEAT_SECONDS", 0.1)
    if on_another_node:
        monkeypatch.setattr(files, "_machine", lambda _: "elsewhere")
    with holder(tmp_path) as process:
        (mark,) = tmp_path.iterdir()
        with pytest.raises(InputError, match=f"in use by another run .process {process.pid} "):
            enter(tmp_path)
        process.kill()
        while mark.exists():
            time.sleep(0.01)
        mark.touch()  # As when the node fails, or the scheduler kills every process of the job.
        monkeypatch.setattr(files, "_SILENCE_SECONDS", 0.3 if on_another_node else 1e6)
        enter(tmp_path)
    assert not list(tmp_path.iterdir())


def test_parts_work_side_by_side_and_a_copy_is_free(tmp_path, monkeypatch):
    with holder(tmp_path / "out", "1of2"):
        enter(tmp_path / "out", "2of2")
        for part in ("1of2", ""):
            with pytest.raises(InputError, match="in use"):
                enter(tmp_path / "out", part)
        monkeypatch.setattr(files, "_SILENCE_SECONDS", 0.1)
        enter(shutil.copytree(tmp_path / "out", tmp_path / "copy"))


def test_of_jobs_that_come_at_once_one_gets_in(tmp_path):
    start, end, inside = threading.Barrier(3), threading.Barrier(3), []

    def job():
        start.wait()
        try:
            with occupying(tmp_path):
                inside.append(1)
                end.wait()
        except InputError:
            end.wait()

    jobs = [threading.Thread(target=job) for _ in range(3)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, jobs))
    assert inside == [1]


@pytest.mark.parametrize("content", ['title = "Brüche"'.encode("cp1252"), 'title = "é é é é'.encode() + b'\xeb"'])
def test_a_guess_at_the_text_of_a_toml_file_is_a_warning(tmp_path, content):
    (tmp_path / "case.toml").write_bytes(content)
    with pytest.warns(CondradWarning, match="save it as UTF-8"):
        assert "title" in read_toml(tmp_path / "case.toml")
