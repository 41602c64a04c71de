"""A worker's inbox, against its own services in the same process."""

import threading
import time

from std_srvs.srv import SetBool

from ltlpsi_ros.ros.runtime.inbox import Inbox
from support.live import DEADLINE


def run_until(inbox, condition):
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline
        for now, work in inbox.take(0.01):
            work(now)


class Echo:
    """A service that answers when the test says so, and a client of it."""

    def __init__(self, node):
        self.inbox = Inbox(node)
        self.asked = []
        self.answers = []
        self.inbox.create_service(SetBool, 'echo', lambda *call: self.asked.append(call))
        self.client = self.inbox.create_client(SetBool, 'echo', lambda *r: self.answers.append(r))
        run_until(self.inbox, self.client.is_ready)

    def ask(self, times):
        wanted = len(self.asked) + times
        for _ in range(times):
            self.client.call(SetBool.Request())
        run_until(self.inbox, lambda: len(self.asked) == wanted)

    def answer(self, number):
        _, respond, _ = self.asked[number]
        respond(SetBool.Response(message=str(number)))


def test_work_from_another_thread_ends_the_wait(node):
    inbox = Inbox(node)
    threading.Timer(0.05, inbox.put, [print]).start()
    assert [work for _, work in inbox.take(DEADLINE)] == [print]
    assert inbox.take(0) == []


def test_an_answer_makes_the_earlier_calls_void(node):
    echo = Echo(node)
    echo.ask(3)
    for number in (1, 0, 2):
        echo.answer(number)
    run_until(echo.inbox, lambda: not echo.client.is_waiting)
    assert [response.message for response, _ in echo.answers] == ['1', '2']


def test_during_long_work_a_response_is_dated_early_and_a_request_late(node):
    echo = Echo(node)
    times = []
    echo.ask(1)
    echo.inbox.put(times.append)
    # Within one process DDS delivers before it returns.
    echo.answer(0)
    echo.client.call(SetBool.Request())
    echo.inbox.put(times.append)
    run_until(echo.inbox, lambda: echo.answers and len(echo.asked) == 2)
    assert echo.answers[0][1] <= times[0] <= times[1] <= echo.asked[1][2]


def test_requests_that_wait_together_go_by_the_order_of_their_services(node):
    inbox = Inbox(node)
    served = []
    for name in ('first', 'second'):
        inbox.create_service(SetBool, name, lambda *_, name=name: served.append(name))
    clients = {name: inbox.create_client(SetBool, name, print) for name in ('first', 'second')}
    run_until(inbox, lambda: all(client.is_ready() for client in clients.values()))
    for name in ('second', 'first', 'first'):
        clients[name].call(SetBool.Request())
    run_until(inbox, lambda: len(served) == 3)
    assert served == ['first', 'first', 'second']
