import pytest

from phaselab.study.memory import control_group_limits


@pytest.mark.parametrize(
    ("memberships", "files", "limits"),
    [
        ("0::/", {"memory.max": "700"}, [700]),
        ("0::/slurm/job_1/step", {"slurm/job_1/step/memory.max": "max"}, []),
        ("0::/slurm/job_1/step", {"slurm/job_1/memory.max": "500", "memory.max": "9"}, [500, 9]),
        ("4:cpu:/a\n3:memory:/slurm/job", {"memory/slurm/memory.limit_in_bytes": "300"}, [300]),
        ("3:memory:/docker/unseen", {"memory/memory.limit_in_bytes": "200"}, [200]),
    ],
)
def test_limits_of_nested_groups_in_both_versions(tmp_path, memberships, files, limits):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(control_group_limits(tmp_path)) == limits


def test_a_system_without_groups_has_no_limit(tmp_path):
    assert not list(control_group_limits(tmp_path))
