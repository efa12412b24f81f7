"""The command line, run in the test's own process."""

import pytest

from prognostics.cli import main


def exit_code(*words):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, words)))
    return stopped.value.code
