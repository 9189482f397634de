"""What differs on Windows, as far as a mock of it can tell."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from metaknap import processes
from metaknap.cli import commands
from metaknap.cli.render import terminal
from metaknap.study.running import local_worker


def test_a_helper_process_is_out_of_reach_of_ctrl_c(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **options: options)
    assert processes.start_python("worker.py")["creationflags"] == 512


def test_a_closed_pipe_is_no_failure(monkeypatch, tmp_path):
    class Closed(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    def print_to_it():
        with terminal.whole_output():
            print("answer")

    with Closed((tmp_path / "pipe").open("wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(OSError, match="cut short"):
            print_to_it()
        patch.setattr(sys, "platform", "win32")
        print_to_it()


def test_wildcards_are_expanded(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    Path("items.csv").write_text("name,profit,weight\na,5,2\nb,4,3\n")
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["metaknap", "solve", "*.csv", "--capacity", "3"])
    assert commands.run(None) == 0
    assert "items.csv: 1 of 2" in capsys.readouterr().out


def test_a_crashed_worker_has_a_status_and_no_signal(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.delattr("signal.SIGKILL")
    assert local_worker._how("{UNKNOWN(-1073741819)}") == ", which exited with status -1073741819"
