"""What a `rejoinder` command said."""


def output(finished):
    __tracebackhide__ = True
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def refusal(finished):
    """The one line with which it failed."""
    __tracebackhide__ = True
    assert finished.returncode != 0, finished.stdout
    assert len(finished.stderr.splitlines()) == 1, finished.stderr
    return finished.stderr
