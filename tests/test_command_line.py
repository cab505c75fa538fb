import json
import os
import subprocess
import sys

import pytest
import sympy


def test_json_reads_back(run):
    code, out, _ = run("solve", "M/M/1/1", "pi[1]", "L", "--set", "mu=2", "--json")
    report = json.loads(out)
    lam = sympy.Symbol("lam")
    assert (code, report["symbols"], list(report["results"])) == (0, ["lam"], ["pi[1]", "L"])
    assert sympy.sympify(report["results"]["L"]["expression"]) == lam / (lam + 2)
    assert report["results"]["L"]["value"] is None


def test_a_number_too_small_for_a_float(run):
    result = json.loads(run("solve", "M/M/1/500", "P_block", "--set", "rho=1e-9", "--json")[1])["results"]["P_block"]
    assert (result["value"], result["decimal"]) == (0, "9.99999999e-4501")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "M/M/1/3", "W"], "Wq"),
        (["solve", "M/M/1/3", "pi[7]"], "not a state"),
        (["solve", "M/M/1/3", "--set", "mu=0,5"], "point"),
        (["solve", "missing.yaml"], "no file"),
        (["derive", "M/M/1/3", "--method", "cut"], "Did you mean 'cuts'"),
        (["derive", "M/M/1/3", "--format", "beemer"], "Did you mean 'beamer'"),
        (["derive", "M/M/1/3", "--in", "sigma"], "not a defined name"),
        (["derive", "M/M/1/3", "-o", "no/such/folder.tex"], "cannot be written"),
    ],
)
def test_refusals_are_one_line(run, words, message):
    code, out, err = run(*words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_an_input_is_never_overwritten(run, model_file):
    path = model_file("transitions: {0 -> 1: a, 1 -> 0: b}", "model.txt")
    assert run("derive", path, "-o", path)[0] == 2
    assert path.read_text().startswith("transitions")


def test_help_does_not_import_sympy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "symq", "--help"], capture_output=True, text=True)
    assert "derive" in done.stdout and "sympy" not in done.stderr


def test_a_terminal_without_greek():
    command = [sys.executable, "-m", "symq", "solve", "M/M/1/2", "pi[2]"]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.stdout == "pi_2 = lambda^2/(mu^2 + lambda mu + lambda^2)\n"
