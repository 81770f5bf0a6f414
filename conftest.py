"""`pytest` runs the tests, and `pytest --benchmark` the benchmarks in their place."""

from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parent / "benchmarks"


def pytest_addoption(parser):
    parser.addoption("--benchmark", action="store_true", help="run the benchmarks, not the tests")
    parser.addoption(
        "--small", action="store_true", help="with --benchmark: run each once, small, unjudged"
    )


def pytest_configure(config):
    if config.getoption("benchmark") and config.args_source != pytest.Config.ArgsSource.ARGS:
        config.args = [str(BENCHMARKS)]


def pytest_ignore_collect(collection_path, config):
    if collection_path.is_relative_to(BENCHMARKS) and not config.getoption("benchmark"):
        return True
    return None


def pytest_terminal_summary(terminalreporter):
    """Print what the benchmarks gave to `record_property`."""
    sections = {}
    for report in terminalreporter.getreports("passed") + terminalreporter.getreports("failed"):
        for title, line in report.user_properties:
            sections.setdefault(title, []).append(line)
    for title, lines in sections.items():
        terminalreporter.section(title)
        for line in lines:
            terminalreporter.line(line)
