from tests.surface import RECORD, surface


def test_all_that_was_ever_public_still_is():
    assert sorted(set(RECORD.read_text().splitlines()) - set(surface())) == []


def test_all_that_is_public_is_recorded():
    assert sorted(set(surface()) - set(RECORD.read_text().splitlines())) == [], "run: python -m tests.surface"
