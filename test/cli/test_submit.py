"""Arguments that `submit` and `cancel` refuse before they look for a team."""

import pytest

from ltlpsi_ros.cli.main import main


@pytest.mark.parametrize(
    ('words', 'message'),
    [
        (['submit'], 'give a formula'),
        (['submit', 'F a^1', '--template', 'go_to'], 'give a formula'),
        (['submit', '--template', 'go_to', 'dock'], "takes KEY=VALUE after its name, not 'dock'"),
        (['submit', '--template', 'go_to', 'place=a', 'place=b'], "gives 'place' twice"),
        (['submit', 'F a^1', '--min-robots', '1=two'], "needs a whole number, not 'two'"),
        (['submit', 'F a^1', '--priority', str(10**30)], 'is too large'),
        (['submit', 'F \udcff^1'], 'is not valid UTF-8'),
        (['cancel', 'order', '--timeout', '0'], '--timeout must be a number above 0'),
    ],
)
def test_bad_arguments_are_refused(words, message, capsys):
    assert main(words) == 2
    assert message in capsys.readouterr().err
