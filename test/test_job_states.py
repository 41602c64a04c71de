"""Each job state is known to all that lists them. A new one makes these name what it lacks."""

import re
from dataclasses import fields

import pytest

from ltlpsi_ros import action, msg
from ltlpsi_ros.model.job_states import FINAL, STATES
from ltlpsi_ros.protocol.journal import JobTotals
from support import ROOT

PAGE = (ROOT / 'ltlpsi_ros/web/static/jobs.js').read_text()


def test_msg_team_jobs_counts_each_state():
    assert set(msg.TeamJobs.get_fields_and_field_types()) == {'jobs', *STATES}


def test_protocol_journal_has_a_total_for_each_final_state():
    assert tuple(field.name for field in fields(JobTotals)) == FINAL


@pytest.mark.parametrize('state', [state for state in FINAL if state != 'done'])
def test_action_run_job_has_an_error_code_for_each_other_end(state):
    assert hasattr(action.RunJob.Result, state.upper())


def test_web_static_jobs_has_a_sign_for_each_state_and_knows_the_final_ones():
    signs = re.search(r'JOB_SIGNS = \{(.*?)\}', PAGE, re.DOTALL)[1]
    assert set(re.findall(r'(\w+):', signs)) == set(STATES)
    assert f'!{list(FINAL)}.includes(job.state)' in PAGE


@pytest.mark.parametrize(
    'path', ['msg/JobStatus.msg', 'action/RunJob.action', 'docs/jobs.md', 'docs/log.md']
)
def test_users_are_told_of_each_state(path):
    words = set(re.findall(r'\w+', (ROOT / path).read_text()))
    assert words >= set(STATES)
