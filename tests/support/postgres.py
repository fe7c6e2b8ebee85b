"""A Postgres server, and a pooler, of a test's own."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import sqlalchemy as sa

from perdure.child_server import reserved_port
from support.programs import program
from support.waiting import eventually

USER = "postgres" if os.geteuid() == 0 else None  # neither runs as root


@contextmanager
def _folder():
    with tempfile.TemporaryDirectory() as folder:
        if USER:
            shutil.chown(folder, USER)
        yield folder


class Cluster:
    def __init__(self, folder, port):
        self._folder, self._port = folder, port
        self.address = f"postgresql://postgres@127.0.0.1:{port}/postgres"

    def control(self, *arguments):
        """Runs pg_ctl."""
        folder = self._folder
        options = f"-p {self._port} -k {folder} -c listen_addresses=127.0.0.1"
        if arguments[0] == "initdb":
            options = "--username=postgres --auth=trust --no-sync --encoding=UTF8 --locale=C"
        command = [program("pg_ctl"), "-D", f"{folder}/data", "-l", f"{folder}/log"]
        command += ["-o", options, *arguments]
        subprocess.run(command, user=USER, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    @contextmanager
    def frozen(self):
        main = psutil.Process(int(Path(self._folder, "data/postmaster.pid").read_text().split()[0]))
        main.suspend()
        eventually(lambda: main.status() == psutil.STATUS_STOPPED)
        # Not from pg_stat_activity, which lacks a backend that is still starting.
        processes = [main, *main.children()]

        def send(number):
            for each in processes:
                with suppress(psutil.NoSuchProcess):
                    each.send_signal(number)

        send(signal.SIGSTOP)
        try:
            yield
        finally:
            send(signal.SIGCONT)


@contextmanager
def own_cluster():
    with _folder() as folder, reserved_port() as port:
        cluster = Cluster(folder, port)
        cluster.control("initdb")
        cluster.control("start")
        yield cluster
        cluster.control("stop", "--mode=immediate")


@contextmanager
def pooled(address):
    """The address by way of PgBouncer, which gives each transaction the next of its sessions."""
    url, pgbouncer = sa.make_url(address), program("pgbouncer")
    with _folder() as folder, reserved_port() as port:
        password = f"password={url.password}" if url.password else ""
        Path(folder, "pool.ini").write_text(
            f"[databases]\n* = host={url.host} "
            f"port={url.port or 5432} user={url.username} {password}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\n"
            "default_pool_size = 3\nserver_round_robin = 1\n"
        )
        through = url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)

        def is_up():
            with suppress(psycopg.OperationalError), psycopg.connect(through):
                return True

        with subprocess.Popen([pgbouncer, "--quiet", "pool.ini"], user=USER, cwd=folder) as process:
            try:
                eventually(is_up)
                yield through
            finally:
                process.kill()
