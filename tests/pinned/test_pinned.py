"""Seeded results stay as they were."""

import json

import pytest

from tests.pinned.studies import PINS, REFITTED, STUDIES, checksums


@pytest.mark.parametrize("study", STUDIES)
def test_seeded_results_are_unchanged(study, tmp_path):
    found, pinned = checksums(study, tmp_path), json.loads(PINS.read_text())[study]
    # A search in the loop stops within its own tolerance, at a point that differs between processors.
    tolerance = 1e-3 if study in REFITTED else 1e-9
    assert list(found) == list(pinned)
    for trial, expected in pinned.items():
        assert found[trial] == pytest.approx(expected, rel=tolerance), trial
