"""Say what is behind a syntax error of YAML, where the parser's own words would not."""

import re
from pathlib import Path

import yaml

_TAB_INDENT = re.compile(r' *\t')


def syntax_message(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    context = error.context or ''
    problem = error.problem or ''
    # The parser finds that a colon is missing only once it has reached the next line.
    lacks_colon = 'simple key' in context
    mark = error.context_mark if lacks_colon else error.problem_mark
    line, column = (mark.line, mark.column) if mark else (0, 0)
    source = ''.join(text.split('\n', line + 1)[line : line + 1])
    where = f'{path}:{line + 1}'
    # Tabs are allowed within brackets, so a tab on the line is not yet the cause.
    if source[column : column + 1] == '\t' or (
        _TAB_INDENT.match(source) and problem.startswith('mapping values')
    ):
        if source[:column].strip() and not _TAB_INDENT.match(source):
            return f'{where}: YAML does not allow the tab in column {column + 1}; use a space'
        return (
            f'{where}: this line is indented with a tab, which YAML does not allow; '
            'indent with spaces, not tabs, throughout the file'
        )
    if 'quoted scalar' in context and re.search('escape|hex', problem):
        return (
            f'{where}: within double quotes, YAML takes a backslash for the start of an escape; '
            'use single quotes'
        )
    if lacks_colon:
        return (
            f"{where}: not valid YAML: expected 'key: value'; add the colon, or make it a # comment"
        )
    message = f'{where}: not valid YAML: {problem}'
    if context and error.context_mark:
        message += f' ({context} on line {error.context_mark.line + 1})'
    return f'{message}; put the formula in single quotes' if 'formula' in source else message
