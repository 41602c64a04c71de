"""The public surface, as one fact a line. To record it for a release:

    PYTHONPATH=test python -m support.surface > test/releases/COMMIT/surface.txt

What a caller must give is one fact, so that a new required argument counts as a change.
"""

import argparse
import contextlib
import inspect
import io
import json
import re
from importlib import import_module

import ltlpsi_ros
from ltlpsi_ros.cli.main import COMMANDS, main
from ltlpsi_ros.ros.bringup.arguments import launch_arguments
from ltlpsi_ros.ros.parameters import PARAMETERS
from support import ROOT

PARTS = {'msg': [], 'srv': ['Request', 'Response'], 'action': ['Goal', 'Result', 'Feedback']}


def python():
    for name in ltlpsi_ros.__all__:
        value = getattr(ltlpsi_ros, name)
        if inspect.isclass(value):
            yield from (f'{name} is a {base.__name__}' for base in value.__mro__[1:-1])
            continue
        arguments = inspect.signature(value).parameters.values()
        required = [argument.name for argument in arguments if argument.default is argument.empty]
        yield f'{name} requires {required}'
        for position, argument in enumerate(arguments):
            if argument.kind is not argument.KEYWORD_ONLY:
                yield f'{name} takes {argument.name} at position {position}'
            if argument.kind is not argument.POSITIONAL_ONLY:
                yield f'{name} takes {argument.name} by name'
            if argument.default is not argument.empty:
                yield f'{name} has the default {argument.name}={argument.default!r}'
    for name in ('plan', 'simulate'):
        result = getattr(ltlpsi_ros, name)('warehouse')
        for field in (field for field in dir(result) if not field.startswith('_')):
            yield f'{name} gives .{field}, a {type(getattr(result, field)).__name__}'


def commands():
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f'ltlpsi_ros.cli.{name}').configure(parser)
        positional = [action for action in parser._actions if not action.option_strings]
        required = [
            action.option_strings or action.dest for action in parser._actions if action.required
        ]
        groups = [group for group in parser._mutually_exclusive_groups if group.required]
        required += ['one of a group' for _ in groups]
        yield f'{name} requires {required}'
        for group in groups:
            yield from (f'{name} is satisfied by {action.dest}' for action in group._group_actions)
        for action in parser._actions:
            kind = type(action).__name__.strip('_').removesuffix('Action')
            values = f'{kind} nargs={action.nargs} default={action.default!r}'
            type_name = getattr(action.type, '__name__', 'str')
            flags = action.option_strings or [f'word {positional.index(action)} ({action.dest})']
            for flag in flags:
                yield f'{name} {flag}: {values} type={type_name}'


def printed_json():
    def keys(value, path):
        if isinstance(value, list):
            for item in value:
                yield from keys(item, path)
        elif isinstance(value, dict):
            for key, item in value.items():
                yield f'{path}.{key}'
                yield from keys(item, f'{path}.{key}')

    for name in ('plan', 'whatif'):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            main([name, 'warehouse', '--json'])
        yield from keys(json.loads(output.getvalue()), f'{name} --json prints ')


def run_log():
    for line in ltlpsi_ros.simulate('warehouse').log:
        yield from (f'a {line["type"]} line has {key}' for key in line)


def launch_files():
    for path in sorted(ROOT.glob('launch/*.launch.py')):
        [role] = re.findall(r"describe\('(\w+)'\)", path.read_text())
        defaults = launch_arguments(role)
        yield f'{path.name} requires {[name for name in defaults if defaults[name] is None]}'
        yield from (f'{path.name} {n}:={text}' for n, text in defaults.items() if text is not None)


def parameters():
    for name, parameter in PARAMETERS.items():
        yield f'{name} defaults to {parameter.default!r}'


def offered():
    """The names and types in the table of docs/ros.md that is for users."""
    section = (ROOT / 'docs' / 'ros.md').read_text().split('## For users')[1].split('\n#')[0]
    return dict(re.findall(r'^\| `(/\S+)` \| `(\S+)`', section, re.M))


def interfaces():
    for name, interface in offered().items():
        yield f'{name} is a {interface}'
        kind, _, title = interface.partition('/')
        if kind in PARTS:
            whole = getattr(import_module(f'ltlpsi_ros.{kind}'), title)
            for message in [getattr(whole, part) for part in PARTS[kind]] or [whole]:
                yield from _fields(message)


def _fields(message):
    title = message.__name__
    for name, kind in message.get_fields_and_field_types().items():
        default = getattr(message(), name)
        if isinstance(default, str | int | float):
            yield f'{title}.{name}: {kind} = {default!r}'
        else:
            yield f'{title}.{name}: {kind}'
        for nested in re.findall(r'ltlpsi_ros/(\w+)', kind):
            yield from _fields(getattr(import_module('ltlpsi_ros.msg'), nested))
    for name in vars(type(message)):
        if re.fullmatch(r'[A-Z]+(_[A-Z]+)*', name):
            yield f'{title}.{name} = {getattr(message, name)!r}'


def facts():
    kinds = (python, commands, printed_json, run_log, launch_files, parameters, interfaces)
    return list(dict.fromkeys(f'{kind.__name__}: {fact}' for kind in kinds for fact in kind()))


if __name__ == '__main__':
    print('\n'.join(facts()))
