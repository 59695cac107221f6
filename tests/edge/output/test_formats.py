import json

import jsonschema
import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import astuple, replace

from edge.output.nmea import nmea_sentences
from edge.report import Echo, Report, Track, json_line
from hal.shipped import shipped
from tests.support.live import TRACK, report

SCHEMA = json.loads(shipped("config", "report.schema.json").read_text())
ECHO = Echo(*astuple(TRACK)[:10], "side wall")
RANGE_ONLY = Track(4, None, None, None, None, None, None, 2.5, "moving", None)


def parsed(one):
    lines = nmea_sentences(one).decode("ascii").splitlines(keepends=True)
    assert all(len(line) <= 82 and line.endswith("\r\n") for line in lines)
    sentences = [pynmea2.parse(line, check=True) for line in lines]
    assert {sentence.manufacturer for sentence in sentences} == {"WLS"}
    return [sentence.data for sentence in sentences]


def test_nmea_fields():
    assert parsed(report(1041, [TRACK, RANGE_ONLY], "degraded", ["module 2: dead, $*"], [ECHO])) == [
        ["R", "1", "0123abcd", "1041", "43.38", "degraded", "2", "1", "1"],
        ["T", "41", "3", "0.02", "5.97", "0.00", "-0.40", "0.08", "0.01", "6.19", "S", "14.6"],
        ["T", "41", "4", "", "", "", "", "", "", "2.50", "M", ""],
        ["E", "41", "3", "0.02", "5.97", "6.19", "side wall"],
        ["F", "41", "module 2: dead    "],
    ]


def test_evidence_reach_and_warnings_follow_the_released_sentences_and_leave_them_alone():
    tracks = [replace(TRACK, evidence="breathing"), RANGE_ONLY, replace(TRACK, id=5, evidence="walking")]
    more = {"listened_s": 30.04, "reach_m": 7.5, "warnings": ["recording a,b: full"]}
    plain = parsed(report(7, [replace(track, evidence=None) for track in tracks], echoes=[ECHO]))
    assert parsed(report(7, tracks, echoes=[replace(ECHO, source_id=3)], **more)) == [
        *plain,
        ["S", "7", "30.0", "7.50", "1", "B-W"],
        ["W", "7", "recording a b: full"],
    ]
    assert parsed(report(7, [], listened_s=1e12, reach_m=None))[1] == ["S", "7", "9999999.9", "", "0", ""]


def test_an_empty_report_says_that_every_track_has_ended():
    assert [fields[-3:] for fields in parsed(report(7, []))] == [["0", "0", "0"]]


@given(st.floats(), st.floats(min_value=0), st.text(max_size=200))
def test_nmea_stays_well_formed(signed, positive, text):
    for x, size in ((signed, positive), (-1e9, 1e9)):
        values = 999_999_999, x, x, x, x, size, size, size, "moving", size
        sentences = parsed(report(10**12 - 1, [Track(*values)], "fault", [text], [Echo(*values, text)]))
        assert [len(fields) for fields in sentences] == [9, 12, 7, 3]
        assert sentences[1][10] == "M"


def test_the_schema_names_every_field():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert set(SCHEMA["properties"]) == set(Report.__struct_fields__)
    assert set(SCHEMA["$defs"]["track"]["properties"]) == set(Track.__struct_fields__)
    jsonschema.validate(json.loads(json_line(report(1, [RANGE_ONLY], "fault", ["dead"], [ECHO]))), SCHEMA)


@pytest.mark.parametrize(
    "bad", [report(1, status="fault"), report(1, faults=["dead"]), report(1, echoes=[TRACK])]
)
def test_the_schema_refuses(bad):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(json.loads(json_line(bad)), SCHEMA)
