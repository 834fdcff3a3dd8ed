"""The parts of a solve on threads of this process, which is far quicker than Dask's messages."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from unittest.mock import patch

from distributed import Client

from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.cluster._seat import Parcel
from dfipm_backend.cluster.part._peers import Abandoned, Peers, Table, parent_of
from dfipm_backend.solver.spread import _client


class _Seat:
    threads, kept = 1, None

    def __init__(self, job, rank, seconds):
        self.watch, self._job = Watch(seconds), job
        tables = job.tables[rank], job.tables[parent_of(rank)].post
        self.peers = Peers(rank, job.size, *tables, self.watch, lambda: job.is_closed)

    def tell(self, news, is_urgent=False):
        if self.peers.rank == 0:
            self._job.told.put(news)

    def await_answer(self):
        return self.peers.wait(lambda seconds: self._job.answers.get(timeout=seconds))

    def play(self, work, parcel):
        try:
            return work(self, parcel)
        except BaseException:
            self._job.is_closed = True
            raise
        finally:
            self.tell(None)


class _Job:
    def __init__(self, client, addresses):
        self.size, self.is_closed, self.traffic = len(addresses), False, {}
        self.tables = [Table() for _ in addresses]
        self.told, self.answers = SimpleQueue(), SimpleQueue()
        self.answer, self._pool = self.answers.put, ThreadPoolExecutor(self.size)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.is_closed = True
        self._pool.shutdown()

    def start(self, work, content, seconds_left):
        self._seats = [_Seat(self, rank, seconds_left()) for rank in range(self.size)]
        self._futures = [
            self._pool.submit(seat.play, work, Parcel(content(rank)))
            for rank, seat in enumerate(self._seats)
        ]

    def news(self, seconds):
        return iter(self.told.get, None)

    def halt(self):
        self._seats[-1].watch.cancel()
        self.answer(True)

    def kept(self):
        return [seat.kept for seat in self._seats]

    def outcomes(self):
        for future in self._futures:
            if (error := future.exception()) and not isinstance(error, Abandoned):
                raise error
        return [future.result() for future in self._futures]


class _Unconnected(Client):
    asynchronous = False

    def __init__(self):
        pass

    def __del__(self):
        pass


@contextmanager
def thread_cluster(workers):
    with patch.multiple(
        _client,
        Job=_Job,
        call_on_workers=lambda client, functions: [function() for function in functions],
        workers_of=lambda client, watch: list(range(workers)),
        require_same_version=lambda client: None,
    ):
        yield _Unconnected()
