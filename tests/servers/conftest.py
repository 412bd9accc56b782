"""Real servers, each on a port of loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

PATIENCE = 180


class Servers:
    def __init__(self, stack, logs):
        self._stack, self._logs = stack, logs

    @staticmethod
    def port():
        with socket.create_server(("127.0.0.1", 0)) as listener:
            return listener.getsockname()[1]

    @staticmethod
    def program(name, *folders):
        path = [Path(sys.executable).parent, *folders, os.environ["PATH"]]
        found = shutil.which(name, path=os.pathsep.join(map(str, path)))
        if found is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}")
        return found

    @staticmethod
    def until(condition, what):
        deadline = time.monotonic() + PATIENCE
        while not (answer := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            time.sleep(0.2)
        return answer

    def start(self, *command, port=None, env=None, **more):
        """Gives the process and its log, once it listens at the port."""
        log = self._logs / f"{secrets.token_hex(4)}.log"
        with log.open("wb") as file:
            process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                env=os.environ | {key: str(x) for key, x in (env or {}).items()},
                **more,
            )
        self._stack.callback(self.stop, process)

        def listens():
            assert process.poll() is None, log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        if port:
            self.until(listens, command[0])
        return process, log

    @staticmethod
    def stop(process):
        if process.poll() is None:
            family = psutil.Process(process.pid).children(recursive=True)
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
            for child in family:
                with suppress(psutil.NoSuchProcess):
                    child.kill()

    def postgres(self, *databases):
        """Its address. PostgreSQL refuses to run as root."""
        folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        programs = Path(self.program("initdb", *folders)).resolve().parent
        folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        how = {"cwd": folder}
        if getattr(os, "geteuid", lambda: 1)() == 0:
            shutil.chown(folder, "postgres")
            how["user"] = "postgres"
        port, data = self.port(), folder / "data"
        client = ["-h", "127.0.0.1", "-p", str(port), "-U", "tiled"]
        initialise = ["-D", data, "-U", "tiled", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([programs / "initdb", *initialise], check=True, capture_output=True, **how)
        self.start(programs / "postgres", "-D", data, *client[:4], "-k", "", "-F", port=port, **how)
        self.until(
            lambda: not subprocess.call([programs / "pg_isready", "-q", *client]), "PostgreSQL"
        )
        for name in databases:
            subprocess.run([programs / "createdb", *client, name], check=True)
        return f"postgresql://tiled@127.0.0.1:{port}"


@pytest.fixture
def servers(tmp_path):
    with ExitStack() as stack:
        yield Servers(stack, tmp_path)
