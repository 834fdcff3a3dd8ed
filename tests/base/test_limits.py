"""The limits that a process runs under: control groups, the environment and its address space."""

import os
import platform
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

from dfipm_backend._base import cgroups
from dfipm_backend._base.memory import guard
from dfipm_backend._base.threads import cores

MIB = 2**20
MOUNTS = {
    1: "30 25 0:26 {root} {mount} rw shared:9 - cgroup cgroup rw,cpu,cpuacct,memory",
    2: "30 25 0:26 {root} {mount} rw,nosuid - cgroup2 cgroup2 rw,nsdelegate",
}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def confine(tmp_path, monkeypatch):
    """Puts the process in the group /job/step of a made-up hierarchy, on a machine of 64 cores."""

    def install(version, files, root="/"):
        mount = tmp_path / "groups"
        controllers = "3:cpu,cpuacct,memory" if version == 1 else "0:"
        (tmp_path / "cgroup").write_text(f"5:pids:/elsewhere\n{controllers}:/job/step\n")
        (tmp_path / "mountinfo").write_text(MOUNTS[version].format(root=root, mount=mount))
        for name, text in files.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores._quota.cache_clear()
    yield install
    cores._quota.cache_clear()


@pytest.mark.parametrize(
    ("version", "root", "files", "threads"),
    [
        (2, "/", {"job/step/cpu.max": "max 100000"}, 64),
        (2, "/", {"job/step/cpu.max": "800000 100000", "job/cpu.max": "250000 100000"}, 3),
        (2, "/", {"job/step/cpu.max": "1000 100000", "other/cpu.max": "junk"}, 1),
        (1, "/", {"job/cpu.cfs_quota_us": -1, "job/cpu.cfs_period_us": 100000}, 64),
        (1, "/job/step", {"cpu.cfs_quota_us": 400000, "cpu.cfs_period_us": 100000}, 4),
    ],
)
def test_default_threads_keep_to_the_cpu_quota(confine, version, root, files, threads):
    confine(version, files, root)
    assert cores.default_threads() == threads


@pytest.mark.parametrize(
    ("text", "threads"), [("3", 3), (" 4,2", 4), ("500", 64), ("0", 64), ("", 64), ("-1", 64)]
)
def test_default_threads_keep_to_omp_num_threads(confine, monkeypatch, text, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert cores.default_threads() == threads


@pytest.mark.parametrize(
    ("version", "limit", "use", "prefix", "unlimited"),
    [
        (1, "memory.limit_in_bytes", "memory.usage_in_bytes", "total_", 2**63 - 4096),
        (2, "memory.max", "memory.current", "", "max"),
    ],
)
def test_memory_is_what_an_enclosing_group_has_left(
    confine, version, limit, use, prefix, unlimited
):
    cached = f"{prefix}active_file {4 * MIB}\n{prefix}inactive_file {6 * MIB}"
    files = {limit: 100 * MIB, use: 70 * MIB, "memory.stat": cached, f"step/{limit}": unlimited}
    confine(version, {f"job/{name}": text for name, text in files.items()})
    assert guard.available_bytes() == 40 * MIB
    with pytest.raises(MemoryError, match=r"needs 0\.08 GiB .* only 0\.04 GiB"):
        guard.require(80 * MIB)


def output_of(program):
    path = os.pathsep.join([str(Path(__file__).parents[1] / "support"), *sys.path])
    command = [sys.executable, "-c", dedent(program)]
    environment = os.environ | {"PYTHONPATH": path}
    child = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert (child.returncode, child.stderr) == (0, "")
    return child.stdout.split()


@linux_only
@pytest.mark.skipif(sys.executable.endswith("emulated"), reason="qemu ignores the limit")
def test_a_small_address_space_gives_an_answer_or_memory_error():
    outcomes = output_of("""
        import os, resource
        from lp_families import tangled
        from dfipm_backend import solve

        lp = tangled(1500)
        for spare in (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 400):
            if child := os.fork():
                assert os.waitpid(child, 0)[1] == 0
                continue
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + spare * 2**20,) * 2)
            try:
                outcome = solve(lp, threads=3, iteration_limit=2).status
            except MemoryError:
                outcome = "MemoryError"
            print(outcome, flush=True)
            os._exit(0)
    """)
    assert set(outcomes) == {"MemoryError", "iteration_limit"}


def test_a_solve_may_outlive_the_main_thread():
    assert output_of("""
        import threading
        from lp_families import tangled
        from dfipm_backend import solve

        def later():
            threading.main_thread().join()
            print(solve(tangled(700), threads=2).status)

        threading.Thread(target=later).start()
    """) == ["optimal"]


def test_the_guard_knows_how_much_memory_the_system_has():
    assert 64 * MIB < guard.available_bytes() < 2**46
    with pytest.raises(MemoryError, match="GiB is available"):
        guard.require(2.0**46)


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64")
    or sys.executable.endswith("emulated"),
    reason="the filter has the numbers of x86-64 Linux",
)
def test_a_solve_survives_the_filter_of_a_hardened_service():
    assert output_of("""
        import ctypes, struct
        from lp_families import tangled
        from dfipm_backend import solve

        LOAD_NUMBER, IF_EQUAL, RETURN, KILL, ALLOW = 0x20, 0x15, 6, 0x80000000, 0x7FFF0000
        MINCORE, SCHED_SETAFFINITY, NO_NEW_PRIVS, SET_SECCOMP, FILTER = 27, 203, 38, 22, 2
        steps = [(LOAD_NUMBER, 0, 0, 0)]
        for number in (MINCORE, SCHED_SETAFFINITY):
            steps += [(IF_EQUAL, 0, 1, number), (RETURN, 0, 0, KILL)]
        steps.append((RETURN, 0, 0, ALLOW))
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
        program = struct.pack("HP", len(steps), ctypes.addressof(code))
        prctl, word = ctypes.CDLL(None).prctl, ctypes.c_ulong
        assert prctl(NO_NEW_PRIVS, word(1), word(0), word(0), word(0)) == 0
        assert prctl(SET_SECCOMP, word(FILTER), program, word(0), word(0)) == 0
        print(solve(tangled(700), threads=2, crossover=True).status)
    """) == ["optimal"]


def test_the_code_for_older_processors_gives_the_same_bits(monkeypatch):
    program = """
        from lp_families import tangled
        from dfipm_backend import solve
        from dfipm_backend.linalg.kernels._dense import choose_kernels, kernel_sets

        choose_kernels(kernel_sets()[0])
        print(solve(tangled(200), threads=1, crossover=True).x.tobytes().hex())
    """
    usual = output_of(program)
    monkeypatch.setenv("DFIPM_NO_AVX2", "1")
    assert output_of(program) == usual
