import sys

from tests.laboratory import QUICK, quick_run


def test_a_cluster_and_processes_give_the_numbers_of_one_process(servers, cli):
    port = servers.port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    servers.start(*dask, "scheduler", *local, "--port", port, port=port)
    logs = [
        servers.start(*dask, "worker", address, *local, "--nthreads", threads, "--no-nanny")[1]
        for threads in (1, 2)
    ]
    for seed in range(3):
        quick_run(seed=seed)
    servers.until(lambda: all("Registered to" in x.read_text() for x in logs), "the workers")

    settings = [x for key, value in QUICK.items() for x in ("--set", f"{key}={value}")]
    coverage = ["coverage", "responsivity", "--repeats", 4, *settings, "--json"]
    alone = cli(*coverage, "--workers", 1).json
    assert alone["coverage"]["s_v"]["runs"] == 4
    assert cli(*coverage, "--cluster", address).json == alone

    archive = cli("replay", "--all", "--workers", 1, "--json").json
    assert [x["changed"] for x in archive["runs"]] == [False] * 3
    assert cli("replay", "--all", "--cluster", address, "--json").json == archive
    assert cli("replay", "--all", "--workers", 2, "--json").json == archive
