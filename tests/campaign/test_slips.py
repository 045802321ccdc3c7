"""Slips of the finger, and the spellings that labs really use."""

import csv
from pathlib import Path

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from josephson_switch import Campaign, InputError, load_campaign, read_run, run_campaign
from josephson_switch.campaign.units import parse_any
from josephson_switch.report.page import report_html
from tests.support import reference_campaign

CASES = Path(__file__).with_name("cases")


def edited(tmp_path, name, old, new):
    path = tmp_path / name
    path.write_text((CASES / name).read_text("utf-8").replace(old, new), encoding="utf-8")
    return load_campaign(path)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mk.yaml", "line 7.*Did you mean mK?"),
        ("megaampere.yaml", "limits.max_current.*Did you mean mA?"),
        ("decimal_commas.yaml", "line 13.*the comma in 0,5"),
    ],
)
def test_a_slip_is_refused_with_what_was_meant(name, words):
    with pytest.raises(InputError, match=words):
        load_campaign(CASES / name)


def test_a_limit_that_nothing_can_reach_is_refused(tmp_path):
    with pytest.raises(InputError, match="protects nothing"):
        edited(tmp_path, "megaampere.yaml", "1.2 MA", "1.2 A")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("[1,2,3]", (1, 2, 3)),
        ("[0.5,1.5]", (0.5, 1.5)),
        ("[1 V,2 V]", (1, 2)),
        ("[0, 5 mV]", (0, 0.005)),
    ],
)
def test_commas_that_separate_still_do(tmp_path, values, expected):
    assert edited(tmp_path, "decimal_commas.yaml", "[0,5, 1,5]", values).sweep[0].values == expected


@pytest.mark.parametrize(
    "values", ["[0,5 V]", "[0,5 V, 1,5 V]", "{from: 0,5 V, to: 1 V, points: 3}"]
)
def test_decimal_commas_are_named_wherever_they_are(tmp_path, values):
    with pytest.raises(InputError, match="decimal comma"):
        edited(tmp_path, "decimal_commas.yaml", "[0,5, 1,5]", values)


def test_what_is_plain_to_a_physicist_is_read():
    gauss, flux = (load_campaign(CASES / name).sweep[0] for name in ("gauss.yaml", "phi0.yaml"))
    assert (gauss.values, gauss.unit) == ((0, 1e-3), "T")
    assert (flux.values, flux.unit) == ((0, 0.5), "Phi0")
    assert load_campaign(CASES / "curly_quotes.yaml").pulse.width == 1e-4
    assert load_campaign(CASES / "bare_zero.yaml").search.interval == (0, 1e-4)
    mixed = reference_campaign(sweep=[{"name": "B", "values": ["0", "10 G", "2 mT", "0.03 kG"]}])
    assert mixed.sweep[0].values == (0, 1e-3, 2e-3, 3e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 kOe", (2000, "Oe")),
        ("500 mΦ₀", (0.5, "Phi0")),
        ("3 mV/nm", (3e6, "V/m")),
        ("-270 °C", (3.15, "K")),
        ("5 %", (0.05, "")),
    ],
)
def test_units_keep_names_that_people_know(text, expected):
    value, unit = parse_any(text)
    assert (value, unit) == (pytest.approx(expected[0]), expected[1])


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("1 PA", "pA"),
        ("1 MV", "mV"),
        ("1 mv", "mV"),
        ("1 Ghz", "GHz"),
        ("1 KHz", "kHz"),
        ("1 MA/s", "mA/s"),
        ("1 Ms", "ms"),
        ("1 dbm", "dBm"),
        ("1 mt", "mT"),
        ("1 MK", "mK"),
    ],
)
def test_a_wrong_case_gets_the_right_one(text, meant):
    with pytest.raises(ValueError, match=f"Did you mean {meant}"):
        parse_any(text)


FULL = pint.UnitRegistry()
SPELLINGS = (
    "nA milliamperes µs min hours mK kelvin kV GHz Mohm fF pH mWb mT nW ueV mbar torr psi nm deg"
)


@given(st.sampled_from(SPELLINGS.split()), st.integers(-999, 999))
def test_conversions_agree_with_pints_own_list(unit, number):
    value, named = parse_any(f"{number} {unit}")
    assert value == pytest.approx(FULL.Quantity(number, unit).to(named).magnitude, rel=1e-9, abs=0)


def test_a_stored_axis_opens_whatever_its_unit():
    settings = reference_campaign(sweep=[{"name": "x", "values": [1, 2]}]).model_dump(mode="json")
    settings["sweep"][0]["unit"] = "kg**0.5/m**0.5/s"
    assert Campaign.model_validate(settings).sweep[0].unit == "kg**0.5/m**0.5/s"


def test_a_hash_that_cuts_a_name_short_is_noted(caplog, tmp_path):
    edited(tmp_path, "hash_in_name.yaml", "#3", "  # the third chip")
    assert caplog.text == ""
    assert load_campaign(CASES / "hash_in_name.yaml").name == "chip"
    assert "line 1: name: is just 'chip', for # began a comment" in caplog.text


def test_similar_axes_get_distinct_columns(tmp_path):
    run_campaign(load_campaign(CASES / "similar_axes.yaml"), tmp_path, seed=1)
    with (tmp_path / "bursts.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {(row["set_B__"], row["set_B___2"]) for row in rows} == {
        (outer, inner) for outer in ("1.0", "2.0") for inner in ("1.0", "2.0")
    }


def test_notes_reach_the_record_and_the_report_as_text(tmp_path):
    run_campaign(reference_campaign(notes="Cooldown 12\n<b>new filters</b>"), tmp_path)
    run = read_run(tmp_path)
    assert run.campaign.notes.startswith("Cooldown 12\n")
    assert "Cooldown 12\n&lt;b&gt;new filters" in report_html(run)
