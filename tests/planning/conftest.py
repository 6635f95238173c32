import json
import shlex

import pytest

from rig.cli.main import main


@pytest.fixture
def rig(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder. `.json` parses it, and `.refused` gives its error."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as leaving:
            status = leaving.code
        return status, *capsys.readouterr()

    def done(line):
        status, output, error = call(line)
        assert (status, error) == (0, "")
        return output

    def refused(line):
        status, output, error = call(line)
        assert (status, output) == (2, "")
        return error

    done.json = lambda line: json.loads(done(f"{line} --json"))
    done.refused = refused
    done.call = call
    return done
