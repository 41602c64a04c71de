"""Run the commands and examples in README.md and docs/, and follow their links.

Each page gets a folder with only a copy of config/, in which its fenced blocks run in order. The
word after the fence decides:

- yaml: saved if its first line names a file, `# lab.yaml`, or appended for `# lab.yaml, continued`.
  A whole scenario must load. In a fragment, each section of a scenario must fit the format.
- sh: `ltlpsi check`, `plan`, `simulate`, `whatif` and `replay --html` are run, `> file` included,
  and must exit with 0, or as a trailing `# exit status 1` says. The flags of other `ltlpsi`
  commands must parse. Other lines are passed over.
- console: `$ command` lines as in sh, each followed by its output. `...` stands for any text, and
  a run of white space counts as one.
- python: run, with one namespace a page; a doctest if it has `>>>`; only compiled if it needs ROS.
- ltl: each line is a formula that parses, or does not if it is marked `# refused`.
- json, jsonl: must parse. JSON Lines that begin with a start line must read as a log.

On the line before a fence, `<!-- not run -->` skips it and `<!-- file: floor.map -->` saves it.
"""

import argparse
import doctest
import json
import re
import shlex
import shutil
import textwrap
from importlib import import_module
from pathlib import Path

import pytest

from ltlpsi_ros.cli.main import COMMANDS, main
from ltlpsi_ros.logic.parser import FormulaError, parse
from ltlpsi_ros.monitor.log import read_log
from ltlpsi_ros.scenario.document import parse_yaml
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.scenario.schema import SCENARIO, json_schema
from support import ROOT

README = ROOT / 'README.md'
INDEX = ROOT / 'docs' / 'README.md'
MANUAL = [*sorted(ROOT.glob('docs/*.md')), ROOT / 'CONTRIBUTING.md', ROOT / 'CHANGELOG.md']
FENCE = re.compile(
    r'^(?: *<!-- (?P<note>[^\n]*) -->\n)? *```(?P<kind>\w*)\n(?P<body>.*?)^ *```$', re.M | re.S
)
NEEDS_ROS = re.compile(r'^(from|import) (rclpy|ltlpsi_ros\.(msg|srv|action))', re.M)
LEAST_SCENARIO = {'version': 1, 'task': {}, 'robots': {}}

every_page = pytest.mark.parametrize(
    'page', [README, *MANUAL], ids=lambda page: str(page.relative_to(ROOT))
)


class Reader:
    """Does what the blocks of one page say, in the working directory."""

    def __init__(self, capsys):
        self.capsys = capsys
        self.names = {'__name__': 'example'}

    def follow(self, text):
        for block in FENCE.finditer(text):
            note = block['note'] or ''
            body = textwrap.dedent(block['body'])
            if note.startswith('file: '):
                Path(note.removeprefix('file: ')).write_text(body, encoding='utf-8')
            elif note != 'not run' and block['kind'] not in ('', 'text'):
                getattr(self, block['kind'], lambda _: None)(body)

    def yaml(self, body):
        named = re.match(r'# ([\w-]+\.yaml)(, continued)?\n', body)
        path = Path(named[1] if named else 'example.yaml')
        with path.open('a' if named and named[2] else 'w', encoding='utf-8') as file:
            file.write(body)
        data = parse_yaml(path.read_text(encoding='utf-8'), path).data
        if 'version' in data:
            load_scenario(path)
        elif isinstance(data, dict):
            sections = {key: data[key] for key in json_schema()['properties'] if key in data}
            fragment = LEAST_SCENARIO | sections
            SCENARIO.read(fragment | {'task': {'formula': 'true'} | fragment['task']})

    def sh(self, body):
        for line in body.replace('\\\n', ' ').split('\n'):
            self.command(line)

    def console(self, body):
        for exchange in re.split(r'^\$ ', body.replace('\\\n', ' '), flags=re.M)[1:]:
            line, _, shown = exchange.partition('\n')
            if (output := self.command(line)) is not None:
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                fits = doctest.OutputChecker().check_output(shown, output, flags)
                assert fits, f'{line} gives:\n{output}'

    def command(self, line):
        """The output, or None for a command that is not run."""
        found = re.match(r'(?:\w+=\S* +)*(?:\S*bin/)?ltlpsi +(.*)', line)
        if not found:
            return None
        name, *words = shlex.split(found[1].removesuffix('&'), comments=True)
        target = words[-1] if '>' in words else None
        words = words[:-2] if target else words
        live = ('up', 'submit', 'cancel', 'jobs', 'fault', 'watch', 'replay')
        if name in live and not {'--html', '--help'} & {*words}:
            parser = argparse.ArgumentParser(prog=line, allow_abbrev=False)
            import_module(f'ltlpsi_ros.cli.{name}').configure(parser)
            parser.parse_args(words)
            return None
        self.capsys.readouterr()
        try:
            status = main([name, *words])
        except SystemExit as end:
            status = end.code
        out, err = self.capsys.readouterr()
        expected = re.search(r'# .*exit status (\d)', line)
        assert status == (int(expected[1]) if expected else 0), f'{line} gives:\n{out}{err}'
        if target:
            Path(target).write_text(out, encoding='utf-8')
        return err if target else out + err

    def python(self, body):
        if NEEDS_ROS.search(body):
            compile(body, 'example', 'exec')
        elif '>>>' in body:
            example = doctest.DocTestParser().get_doctest(body, self.names, 'example', None, 0)
            runner = doctest.DocTestRunner(
                verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            )
            report = []
            assert not runner.run(example, out=report.append, clear_globs=False).failed, report
            self.names = example.globs
        else:
            exec(body, self.names)

    def ltl(self, body):
        for line in filter(None, body.split('\n')):
            formula, _, comment = line.partition('#')
            if comment.strip().startswith('refused'):
                with pytest.raises(FormulaError):
                    parse(formula)
            elif formula.strip():
                parse(formula)

    def json(self, body):
        json.loads(body)

    def jsonl(self, body):
        lines = [json.loads(line) for line in body.splitlines()]
        if lines[0].get('type') == 'start':
            Path('example.jsonl').write_text(body, encoding='utf-8')
            read_log('example.jsonl')


def prose(page):
    return FENCE.sub('', page.read_text(encoding='utf-8'))


def links(page):
    """Each relative link, as a file and an anchor."""
    text = re.sub('`[^`]*`', '', prose(page))
    targets = re.findall(r'(?:\]\(|(?:src|href)=")(?!\w+:)([^)"#\s]*)#?([^)"\s]*)', text)
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


def anchors(page):
    headings = re.findall(r'^#+ (.*)', prose(page), re.M)
    return {re.sub(r'[^\w -]', '', heading.lower()).replace(' ', '-') for heading in headings}


@pytest.fixture
def reader(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / 'config', tmp_path / 'config')
    monkeypatch.chdir(tmp_path)
    return Reader(capsys)


@every_page
def test_the_examples_work(page, reader):
    reader.follow(page.read_text(encoding='utf-8'))


@pytest.mark.parametrize(
    ('kind', 'body'),
    [
        ('sh', 'ltlpsi check nowhere'),
        ('sh', 'ltlpsi up --no-such-flag'),
        ('console', '$ ltlpsi check warehouse\nwarehouse is wrong\n...'),
        ('yaml', 'version: 1'),
        ('yaml', 'robots: {ant: {capabilities: [], sped: 1}}'),
        ('python', '>>> 1 + 1\n3'),
        ('ltl', 'F a'),
        ('jsonl', '{"type": "start"}'),
    ],
)
def test_a_wrong_example_would_be_noticed(reader, kind, body):
    with pytest.raises((AssertionError, ValueError, SystemExit)):
        reader.follow(f'Try this:\n\n```{kind}\n{body}\n```\n')


@every_page
def test_the_links_resolve(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and path.suffix == '.md' and anchor not in anchors(path))
    ]
    assert not broken


def test_the_architecture_shows_every_folder_of_the_package():
    tree = FENCE.search((ROOT / 'docs' / 'architecture.md').read_text(encoding='utf-8'))['body']
    folders = [path.parent.name for path in ROOT.glob('ltlpsi_ros/**/__init__.py')]
    assert sorted(re.findall(r'^ *(\w+)/', tree, re.M)) == sorted(folders)


def test_the_readme_leads_to_every_page_and_the_manual_to_every_command():
    assert INDEX.resolve() in {path for path, _ in links(README)}
    listed = {path for path, _ in links(INDEX)}
    assert [page.name for page in MANUAL if page != INDEX and page.resolve() not in listed] == []
    text = ''.join(page.read_text(encoding='utf-8') for page in [README, *MANUAL])
    assert [name for name in COMMANDS if f'ltlpsi {name}' not in text] == []
