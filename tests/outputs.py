"""A command on a small table, and what it prints or writes."""

import re
from pathlib import Path

import openpyxl


def solve(cli, table, *options, command="solve"):
    Path("t.csv").write_text(table, "utf-8")
    done = cli(command, "t.csv", *options)
    assert done.status == 0, done.err
    return done


def cells(text):
    return [re.split(" {2,}", line.strip()) for line in text.splitlines()]


def words_of(page):
    body = Path(page).read_text("utf-8").partition("<body>")[2]
    return " ".join(re.sub("<.*?>", " ", body).split())


def sheet(name):
    return [list(row) for row in openpyxl.load_workbook("o.xlsx")[name].values]
