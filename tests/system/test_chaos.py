from system.chaos_run import Chaos, run_chaos


def test_the_site_survives_each_kind_of_fault(tmp_path):
    report = run_chaos(tmp_path, len(Chaos.FAULTS), seed=1)
    assert report.passed, report
    assert len(report.faults) == len(Chaos.FAULTS)
    assert report.overload_seconds > 0, "the load steps should have strained the fuse"
