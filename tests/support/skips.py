"""A pytest plugin: `--last-skipped` runs what the run before it skipped, and lets none skip.

A test marked `slow` is skipped without that option or `--slow`.
"""

import pytest

CACHE_KEY = "perdure/skipped"


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="Also run the tests marked slow.")
    parser.addoption(
        "--last-skipped",
        action="store_true",
        help="Run only the tests that the last run without this option skipped. A skip fails.",
    )


def pytest_runtest_setup(item):
    is_wanted = item.config.getoption("slow") or item.config.getoption("last_skipped")
    if item.get_closest_marker("slow") and not is_wanted:
        pytest.skip("This test is slow; PYTEST_ADDOPTS=--slow runs it")


def _is_skip(report):
    return report.skipped and not hasattr(report, "wasxfail")


class Recorder:
    def __init__(self, cache):
        self._cache, self._skipped = cache, set()

    def pytest_runtest_logreport(self, report):
        if _is_skip(report):
            self._skipped.add(report.nodeid)

    pytest_collectreport = pytest_runtest_logreport

    def pytest_sessionfinish(self):
        self._cache.set(CACHE_KEY, sorted(self._skipped))


class Repeater:
    def __init__(self, skipped):
        self._skipped = skipped

    def _was_skipped(self, item):
        return any(node.nodeid in self._skipped for node in item.listchain())

    def pytest_collection_modifyitems(self, config, items):
        config.hook.pytest_deselected(items=[i for i in items if not self._was_skipped(i)])
        items[:] = filter(self._was_skipped, items)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        report = yield
        if _is_skip(report):
            *_, reason = report.longrepr
            report.outcome, report.longrepr = "failed", f"No test may skip here. {reason}"
        return report

    pytest_make_collect_report = pytest_runtest_makereport


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes over five seconds, and is left to CI")
    cache = getattr(config, "cache", None)
    if config.getoption("last_skipped"):
        if (skipped := cache and cache.get(CACHE_KEY, None)) is None:
            raise pytest.UsageError("--last-skipped needs an earlier run without it.")
        config.pluginmanager.register(Repeater(set(skipped)))
    elif cache and not hasattr(config, "workerinput"):  # an xdist worker sees only its share
        config.pluginmanager.register(Recorder(cache))
