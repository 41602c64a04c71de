"""The dashboard as one self-contained HTML document."""

import base64
import hashlib
import json
from importlib.resources import files

# In the order in which they need each other. They share one scope.
_SCRIPTS = (
    'dom',
    'state',
    'camera',
    'floor',
    'labels',
    'fleet',
    'doors',
    'map',
    'robots',
    'task',
    'jobs',
    'job_form',
    'timeline',
    'banner',
    'live',
    'replay',
    'main',
)


def render_page(recording: object = None) -> str:
    """The page for a recorded run, or without one the page that follows a live run."""
    style = _static('style.css')
    script = "'use strict';\n" + '\n'.join(_static(f'{name}.js') for name in _SCRIPTS)
    # Only this very script and style may run, and nothing can be loaded from elsewhere.
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        f"connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"
    )
    data = json.dumps(recording, separators=(',', ':')).replace('<', '\\u003c')
    return _static('page.html').format(policy=policy, style=style, script=script, recording=data)


def _static(name: str) -> str:
    return files('ltlpsi_ros.web').joinpath('static').joinpath(name).read_text(encoding='utf-8')


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
