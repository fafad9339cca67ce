import json

import pytest
from typer.testing import CliRunner

from wattward.cli.main import app


class Cli:
    """Runs commands in this process. `InputError` comes through as it is."""

    def __call__(self, *arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        self.notes = result.stderr
        return result.stdout

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json"))


@pytest.fixture(scope="session")
def cli():
    return Cli()
