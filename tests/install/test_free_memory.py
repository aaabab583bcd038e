"""The memory check keeps to the limits of a container or a queue's job."""

import pytest

from evosim.engines.preflight import free_memory

SLURM_2 = {
    "proc/self/cgroup": "0::/slurm/job_7/step_0\n",
    "sys/fs/cgroup/slurm/memory.max": "max\n",
    "sys/fs/cgroup/slurm/job_7/memory.max": "9000\n",
    "sys/fs/cgroup/slurm/job_7/memory.current": "5000\n",
    "sys/fs/cgroup/slurm/job_7/memory.stat": "anon 2000\nactive_file 1000\ninactive_file 2000\n",
    "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max\n",
}
SLURM_1 = {
    "proc/self/cgroup": "5:cpu,cpuacct:/\n4:memory:/job_7\n0::/\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/job_7/memory.limit_in_bytes": "9000\n",
    "sys/fs/cgroup/memory/job_7/memory.usage_in_bytes": "5000\n",
    "sys/fs/cgroup/memory/job_7/memory.stat": "inactive_file 1\ntotal_inactive_file 3000\n",
}
# A container sees its own group at the top, whatever the host calls it.
DOCKER = {
    "proc/self/cgroup": "4:memory:/docker/1f2e\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n",
}


@pytest.mark.parametrize("files", [SLURM_2, SLURM_1, DOCKER])
def test_the_tightest_group_counts_less_what_it_already_holds(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory(tmp_path) == 7000


def test_with_no_groups_the_machine_counts(tmp_path):
    assert free_memory(tmp_path) > 1e6
