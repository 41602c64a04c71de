"""`ltlpsi check`, and what all commands share: help, exit status and a clean end."""

import json
import os
import subprocess
import sys

import pytest
import yaml

from ltlpsi_ros.cli.main import COMMANDS, main
from ltlpsi_ros.logic import automata
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.scenario.schema import json_schema

LTLPSI = [sys.executable, '-m', 'ltlpsi_ros']


@pytest.fixture
def lab(tmp_path):
    def lab(formula):
        path = tmp_path / 'lab.yaml'
        path.write_text(
            f"version: 1\ntask: {{formula: '{formula}'}}\nmap: {{regions: [küche]}}\n"
            'robots: {ant: {start: küche, capabilities: [motion]}}',
            encoding='utf-8',
        )
        return str(path)

    return lab


def test_a_valid_scenario_is_summed_up(capsys):
    assert main(['check', 'warehouse']) == 0
    said = capsys.readouterr().out
    assert said.startswith('warehouse is valid\n')
    assert '9 regions, 11 doors, 1 closed' in said


def test_print_writes_what_any_yaml_reader_takes_for_the_scenario(capsys):
    assert main(['check', 'warehouse', '--print']) == 0
    assert yaml.safe_load(capsys.readouterr().out) == to_data(load_scenario('warehouse'))


def test_the_schema_is_printed(capsys):
    assert main(['check', '--schema']) == 0
    assert json.loads(capsys.readouterr().out) == json_schema()


@pytest.mark.parametrize(
    ('formula', 'status', 'message'),
    [
        ('F kuche_c^1', 2, "lab.yaml:2: task.formula: unknown proposition 'kuche_c'"),
        ('F (küche_c^1', 2, 'never closed'),
        (
            'küche_c^1 U (' + ' & '.join(f'F küche_c^{i}' for i in range(11)) + ')',
            2,
            '...` is too complex',
        ),
        ('F küche_c^1 & G !(küche_c^1)', 1, 'contradicts itself'),
    ],
    ids=['unknown name', 'malformed', 'too complex', 'contradiction'],
)
def test_a_task_that_will_not_do(lab, capsys, formula, status, message):
    assert main(['check', lab(formula)]) == status
    said = capsys.readouterr()
    assert not said.out
    assert message in said.err


def test_a_misspelt_command_gets_the_nearest(capsys):
    assert main(['chek', 'warehouse']) == 2
    assert capsys.readouterr().err == "ltlpsi: unknown command 'chek'; did you mean 'check'?\n"


def test_without_a_command_the_help_lists_them_all(capsys):
    assert main([]) == 2
    listed = {line.split()[0] for line in capsys.readouterr().err.split('\n') if line.strip()}
    assert listed >= set(COMMANDS)


def test_the_version(capsys):
    assert main(['--version']) == 0
    assert capsys.readouterr().out.count('.') == 2


@pytest.mark.parametrize('goals', [1, 7])
def test_a_missing_module_is_named(lab, capsys, monkeypatch, goals):
    automata.translate.cache_clear()
    automata._translate_shape.cache_clear()
    monkeypatch.setitem(sys.modules, 'spot', None)
    assert main(['check', lab('F (küche_c^1 & ' * goals + 'true' + ')' * goals)]) == 2
    assert "needs the Python module 'spot'" in capsys.readouterr().err


def test_an_ascii_terminal_gets_escapes(lab):
    path = lab('F küche_c^1')
    printed = subprocess.check_output(
        [*LTLPSI, 'check', path, '--print'], env=os.environ | {'PYTHONIOENCODING': 'ascii'}
    )
    assert yaml.safe_load(printed) == to_data(load_scenario(path))


def test_a_full_disk_is_reported():
    with open('/dev/full', 'w') as full:
        ended = subprocess.run([*LTLPSI, 'check', 'warehouse'], stdout=full, stderr=subprocess.PIPE)
    assert ended.returncode == 2
    assert ended.stderr == b'ltlpsi: cannot write the output: No space left on device\n'


@pytest.mark.parametrize('handler', ['default_int_handler', 'SIG_DFL'])
def test_ctrl_c_is_no_error_though_a_library_makes_one_of_it(handler):
    code = f"""
import signal, sys
from ltlpsi_ros.cli import check, main

def run(args):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt as error:
        raise ImportError('initialization failed') from error

check.run = run
signal.signal(signal.SIGINT, signal.{handler})
sys.exit(main.main(['check', 'warehouse']))
"""
    done = subprocess.run([sys.executable, '-c', code], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b'')


def test_a_reader_that_has_gone_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, 'w') as pipe:
        ended = subprocess.run([*LTLPSI, 'check', '--schema'], stdout=pipe, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr) == (141, b'')


@pytest.mark.parametrize(
    ('formula', 'at', 'status', 'words'),
    [
        ('F b_c^1 & G (!b_c)^1', [2, 1], 1, 'the task contradicts itself'),
        (
            'F b_c^picker & F a_c^pickr',
            [2, 1],
            0,
            "'picker' and 'pickr' are two different bindings",
        ),
        ('F b_c^ant', [2, 1], 0, "'ant' is a role"),
        ('F b^1', [2, 1], 0, '`b_c` is being in b'),
        ('F b_c^1', [1, 9], 0, 'is near neither'),
        ('F b_c^1', [2, 1], 0, ''),
    ],
)
def test_a_likely_slip_is_pointed_out(formula, at, status, words, tmp_path, capsys):
    path = tmp_path / 'slip.yaml'
    path.write_text(
        json.dumps(
            {
                'version': 1,
                'task': {'formula': formula},
                'map': {
                    'regions': {'a': {'rect': [0, 0, 2, 2]}, 'b': {'rect': [2, 0, 4, 2]}},
                    'doors': [{'between': ['a', 'b'], 'at': at}],
                },
                'robots': {'ant': {'start': 'a', 'capabilities': ['motion']}},
            }
        )
    )
    assert main(['check', str(path)]) == status
    notes = capsys.readouterr().err
    assert words in notes if words else not notes
