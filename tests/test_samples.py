import runpy
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent.parent / "sample_data"


def test_the_simulated_samples_are_what_their_script_makes():
    for name, text in runpy.run_path(SAMPLES / "simulate.py")["files"]().items():
        assert (SAMPLES / name).read_text(encoding="utf-8") == text


@pytest.mark.parametrize("line", (SAMPLES / "expected/commands").read_text().splitlines())
def test_each_command_gives_its_expected_result(cli, line):
    name, *command = line.split()
    found = cli(*command, "--format", "json", cwd=SAMPLES).stdout
    done = cli("compare", "-", SAMPLES / f"expected/{name}.json", stdin=found)
    assert done.returncode == 0, done.stdout + done.stderr
