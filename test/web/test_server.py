"""The dashboard's HTTP server and the commands that it takes, without ROS or a browser."""

import json
from contextlib import closing
from http.client import HTTPConnection

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.web.broadcast import Broadcast
from ltlpsi_ros.web.commands import Cancel, Fault, PlayEvents, Restart, SetPace, read_command
from ltlpsi_ros.web.server import LOOPBACK, MOST_COMMAND_BYTES, Server

WAREHOUSE = load_scenario('warehouse')
JSON = {'Content-Type': 'application/json'}
CAMERA = json.dumps({'robot': 'pink', 'change': {'fail': ['camera']}})
GO = {'name': 'go-1', 'template': 'go_to', 'values': {'place': 'dock'}}


@pytest.fixture
def received():
    return []


@pytest.fixture
def server(received):
    frames = Broadcast(lambda: {'hello': 1})
    server = Server(
        LOOPBACK,
        0,
        'the page',
        frames,
        lambda data: received.append(read_command(data, WAREHOUSE)),
    )
    with server.in_background():
        yield server


def ask(server, method, path, body=None, **headers):
    with closing(HTTPConnection(*server.server_address, timeout=30)) as connection:
        connection.request(method, path, body, headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def test_it_listens_on_loopback_and_serves_only_the_page(server):
    assert server.server_address[0] == '127.0.0.1'
    assert ask(server, 'GET', '/') == (200, 'the page')
    assert ask(server, 'GET', '/static/main.js')[0] == 404


@pytest.mark.parametrize(
    ('host', 'status'),
    [
        ('localhost:9000', 200),
        ('127.0.0.1', 200),
        ('[::1]:80', 200),
        ('other.example', 403),
        ('localhost.other.example', 403),
        ('192.0.2.1', 403),
        ('[', 403),
        ('', 403),
    ],
)
def test_a_foreign_host_is_refused(server, received, host, status):
    assert ask(server, 'GET', '/', Host=host)[0] == status
    assert ask(server, 'POST', '/command', CAMERA, Host=host, **JSON)[0] == status
    assert len(received) == (1 if status == 200 else 0)


@pytest.mark.parametrize('origin', ['http://other.example', 'null', 'http://127.0.0.1:1'])
def test_a_foreign_origin_is_refused(server, received, origin):
    assert ask(server, 'GET', '/events', Origin=origin)[0] == 403
    assert ask(server, 'POST', '/command', CAMERA, Origin=origin, **JSON)[0] == 403
    assert not received


def test_a_command_from_the_page_is_carried_out(server, received):
    assert ask(server, 'POST', '/command', CAMERA, Origin=server.url.rstrip('/'), **JSON)[0] == 200
    assert received == [Fault('pink', Change(fail=('camera',)))]


@pytest.mark.parametrize(
    ('body', 'headers', 'status'),
    [
        (CAMERA, {'Content-Type': 'text/plain'}, 415),
        ('{"robot": ', JSON, 400),
        (b'\xff\xfe\xfd', JSON, 400),
        ('[' * 10_000, JSON, 400),
        ('', {**JSON, 'Content-Length': 'many'}, 411),
        ('', {**JSON, 'Content-Length': str(MOST_COMMAND_BYTES + 1)}, 413),
    ],
    ids=['form', 'cut off', 'binary', 'deep', 'no length', 'long'],
)
def test_a_malformed_command_is_refused_and_the_server_goes_on(
    server, received, body, headers, status
):
    assert ask(server, 'POST', '/command', body, **headers)[0] == status
    assert not received
    assert ask(server, 'GET', '/')[0] == 200


@pytest.mark.parametrize(
    ('data', 'command'),
    [
        (
            {'robot': 'all', 'change': {'close': [['hall', 'roomD']]}},
            Fault('all', Change(close=(('hall', 'roomD'),))),
        ),
        ({'paused': True}, SetPace(paused=True)),
        ({'speed': 2}, SetPace(speed=2)),
        ({'events': True}, PlayEvents()),
        ({'restart': True}, Restart()),
        ({'cancel': 'go-1'}, Cancel('go-1')),
    ],
)
def test_commands(data, command):
    assert read_command(data, WAREHOUSE) == command


@pytest.mark.parametrize(
    ('data', 'words'),
    [
        ({'robot': 'pinky', 'change': {'leave': True}}, "robot 'pinky'; did you mean 'pink'"),
        ({'robot': 'pink', 'change': {'fail': ['camra']}}, "capability 'camra'"),
        ({'robot': 'pink', 'change': {'open': [['hall', 'attic']]}}, "region 'attic'"),
        ({'robot': 'pink', 'change': {'fial': ['camera']}}, "key 'fial'"),
        ({'speed': 0}, 'speed'),
        ({'submit': {'formula': 'F dock_c^1'}}, "'name' is missing"),
        ({'submit': GO | {'template': 'goto'}}, "did you mean 'go_to'"),
        ({'submit': GO | {'values': {'place': 'dock_c^1 | true'}}}, 'values.place'),
        ({'submit': GO | {'priority': 0.5}}, 'priority: expected a whole number'),
        ({'submit': 'F dock_c^1'}, 'submit: expected a mapping'),
        ({'submit': GO, 'cancel': 'go-1'}, 'a command is'),
        ({'cancel': ''}, "cancel: expected a job's name"),
        ({'restart': False}, 'a command is'),
        ({'robot': 'pink'}, 'a command is'),
        ([], 'a mapping'),
    ],
)
def test_a_refusal_names_its_cause(data, words):
    with pytest.raises(InputError, match=words):
        read_command(data, WAREHOUSE)


def test_a_job_is_taken_only_from_the_page_itself(server, received):
    body = json.dumps({'submit': GO | {'priority': 2}})
    assert ask(server, 'POST', '/command', body, Origin='http://other.example', **JSON)[0] == 403
    assert ask(server, 'POST', '/command', body, **JSON)[0] == 200
    [job] = (command.job for command in received)
    assert (job.name, job.formula, job.priority) == ('go-1', 'F dock_c^1', 2)


def test_a_bad_formula_comes_back_with_its_caret(server):
    body = json.dumps({'submit': {'name': 'a', 'formula': 'F dok_c^1'}})
    status, text = ask(server, 'POST', '/command', body, **JSON)
    reason, quoted, caret = text.split('\n')
    assert (status, caret.index('^')) == (400, quoted.index('dok_c'))
    assert "did you mean 'dock_c'" in reason


def test_a_busy_port_is_named(server):
    port = server.server_address[1]
    with pytest.raises(InputError, match=f'127.0.0.1 port {port}: Address already in use'):
        Server(LOOPBACK, port, '')


def test_the_stream_opens_with_the_present_and_goes_on_with_frames(server):
    with closing(HTTPConnection(*server.server_address, timeout=30)) as connection:
        connection.request('GET', '/events')
        data = (json.loads(row[5:]) for row in connection.getresponse() if row.startswith(b'data'))
        assert next(data) == {'hello': 1}
        server.frames.send({'t': 2})
        assert next(filter(None, data)) == {'t': 2}


def test_a_page_that_does_not_read_is_dropped():
    frames = Broadcast(dict)
    stalled = frames.listen()
    next(stalled)
    for t in range(10_000):
        frames.send({'t': t})
    assert not frames.watched
    assert len(list(stalled)) < 10_000
