from tests.support import ROOT
from ti_buf.core.rules import RULES


def test_a_rule_comes_with_its_section_and_fix(cli):
    text = " ".join(cli("explain", "otp-busy").out.split())
    assert "Fix: Wait 250 us" in text
    assert "Data sheet: Write: Nonvolatile Memory" in text


def test_without_a_rule_all_are_listed(cli):
    assert [line.split()[0] for line in cli("explain").out.splitlines()] == list(RULES)


def test_the_rules_page_is_what_the_registry_gives(cli):
    assert (ROOT / "docs/rules.md").read_text() == cli("explain", "--markdown").out, "run `make docs`"
