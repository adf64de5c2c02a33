import math

import pytest

from jaxsched import cores

V1 = "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({}, math.inf),
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, math.inf),
        ({"sys/fs/cgroup/cpu.max": "150000 100000"}, 1.5),
        (
            {
                "proc/self/cgroup": "0::/job/step",
                "sys/fs/cgroup/job/step/cpu.max": "800000 100000",
                "sys/fs/cgroup/job/cpu.max": "300000 100000",
            },
            3,
        ),
        (
            {"proc/self/cgroup": "4:cpu,cpuacct:/job", f"{V1}quota_us": "2", f"{V1}period_us": "1"},
            2,
        ),
        (
            {
                "proc/self/cgroup": "4:cpu,cpuacct:/job",
                f"{V1}quota_us": "-1",
                f"{V1}period_us": "1",
            },
            math.inf,
        ),
    ],
)
def test_a_containers_quota(tmp_path, files, quota):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "count"), [(math.inf, 64), (2.5, 3), (0.1, 1)])
def test_the_quota_limits_the_cores(monkeypatch, quota, count):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    with cores.share_of_cores(2):
        assert cores.core_count() == min(count, 2)
    assert cores.core_count() == count
