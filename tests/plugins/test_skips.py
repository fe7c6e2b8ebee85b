import pytest

PLUGINS = ["-p", "support.skips", "-p", "xdist.plugin"]


def test_the_second_run_is_of_what_the_first_skipped_and_may_not_skip(
    pytester, run_pytest, monkeypatch
):
    pytester.makepyfile(
        test_some="""
        import os, pytest
        def test_always(): pass
        def test_with_a_setting(): os.environ.get("SETTING") or pytest.skip("no setting")
        @pytest.mark.skip(reason="forgotten")
        def test_never(): pass
        """,
        test_whole_module="""
        import os, pytest
        os.environ.get("SETTING") or pytest.skip("no setting", allow_module_level=True)
        def test_inside(): pass
        """,
    )
    assert run_pytest(*PLUGINS, "--last-skipped").ret == pytest.ExitCode.USAGE_ERROR
    run_pytest(*PLUGINS, "-n2").assert_outcomes(passed=1, skipped=3)
    run_pytest(*PLUGINS, "--last-skipped").stdout.fnmatch_lines(["ERROR test_whole_module.py*"])
    monkeypatch.setenv("SETTING", "1")
    second = run_pytest(*PLUGINS, "--last-skipped")
    second.assert_outcomes(passed=2, errors=1, deselected=1)
    second.stdout.fnmatch_lines(["No test may skip here.*forgotten"])
