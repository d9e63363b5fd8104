"""Vendors' responses, oddities and all, read the same whole and split at any byte."""

import pytest

from tests.support.catalogue import VENDOR_KINDS
from tests.support.script import split_anywhere
from tests.translation.recording import Outcome, real_recordings
from tests.translation.samples import SAMPLES

ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="no recordings beside the repository"))


@pytest.mark.parametrize(
    "recording", SAMPLES + (real_recordings() or [ABSENT]), ids=lambda case: case and case.name
)
def test_a_recording_gives_its_outcome(api, catalogue, recording):
    vendor = recording.vendor if recording.vendor in VENDOR_KINDS else "custom"
    model = catalogue.add(vendor, recording.dialect)

    for chunks in ([recording.body], split_anywhere(recording.body, seed=recording.name)):
        answer = api.ask(model.play([recording.head, *chunks]), stream=recording.is_streamed)

        assert Outcome.of(answer) == recording.outcome
        assert answer.status not in (401, 403, 404, 500)
    assert len(model.requests) == 2
