import json

import pytest

import buftrace
from buftrace import Trace
from buftrace.config.state_file import load_states, otp_only, save_states
from tests.ti_buf.core.traces import GCR, alarms, device, read, write

# Version 1 as it was released. It must open for ever.
VERSION_1 = {
    "format": "buftrace state",
    "version": 1,
    "devices": [
        {
            "address": 116,
            "chip": "BUF08821A",
            "candidates": ["BUF08821A"],
            "outputs": {"OUT1": 700},
            "latched": {"OUT1": 700},
            "staged": [],
            "pins": {"BKSEL": 0, "VSD": None},
            "banks": [
                {
                    "bank": 0,
                    "channels": {"OUT1": {"register": 700, "otp": 600, "burns_min": 16, "burns_max": 16}},
                }
            ],
        }
    ],
}


def test_a_version_1_file_opens_whole(tmp_path):
    (saved := tmp_path / "state.json").write_text(json.dumps(VERSION_1))
    report = buftrace.check(Trace("S 74W+ P"), initial_state=saved)
    device = report.device()
    channel = device.selected.channels["OUT1"]
    assert (device.chip, device.outputs["OUT1"], channel.otp, channel.burns) == (
        "BUF08821A",
        700,
        600,
        (16, 16),
    )


@pytest.mark.parametrize("pins", [{}, {"BKSEL": 1}])
def test_burns_add_up_from_capture_to_capture(pins, tmp_path):
    saved, rules = tmp_path / "state.json", []
    for boot in range(17):
        start = {"initial_state": saved} if boot else {"blank": True}
        report = buftrace.check(Trace(f"S 74W+ 00+ 41+ {boot:02X}+ P"), chip="BUF08832", pins=pins, **start)
        save_states(saved, map(otp_only, report.devices))
        rules.append([finding.rule for finding in report.findings])
    assert rules == [[]] * 13 + [["otp-low"]] * 3 + [["otp-exhausted"]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "Expecting"),
        ("[]", "not a buftrace state file"),
        (json.dumps({**VERSION_1, "version": 3}), "upgrade"),
        (json.dumps(VERSION_1).replace("700", "7000"), "from 0 to 1023"),
        (json.dumps(VERSION_1).replace('["BUF08821A"]', '["BUF1"]'), "supported part"),
        (json.dumps(VERSION_1).replace('"banks"', '"bonks"'), "'banks' is missing"),
    ],
)
def test_a_bad_file_names_its_fault(content, cause, tmp_path):
    (saved := tmp_path / "state.json").write_text(content)
    with pytest.raises(buftrace.BuftraceError, match=f"state.json: .*{cause}"):
        load_states(saved)


def after_a_saved_read_of_vcom(tmp_path, first, second, *, switched_off):
    """The alarms of a failed burn, once an earlier capture has shown that the limits pass its code."""
    state = device(first, write(0x12, 0x81F2), read(0x12, 498), chip="BUF08832")
    save_states(saved := tmp_path / "state.json", [otp_only(state) if switched_off else state])
    return alarms(second, write(0x12, 0x41F2), write(0x52), read(0x12, 512), initial_state=saved)


@pytest.mark.parametrize(("second", "switched_off"), [("", False), (GCR, False), (GCR, True)])
def test_what_reads_show_of_the_limits_in_otp_is_saved(second, switched_off, tmp_path):
    assert after_a_saved_read_of_vcom(tmp_path, GCR, second, switched_off=switched_off) == [
        "readback-mismatch"
    ]


@pytest.mark.parametrize(("first", "second", "switched_off"), [("", GCR, False), (GCR, "", True)])
def test_limits_that_may_have_been_written_say_nothing_of_those_in_otp(first, second, switched_off, tmp_path):
    assert after_a_saved_read_of_vcom(tmp_path, first, second, switched_off=switched_off) == []
