import sys

import pytest

from tests.sigrok_support import sigrok_cli
from ti_buf import shim

GOOD = """
import sigrokdecode as srd

class Decoder(srd.Decoder):
    api_version = 3
    id = name = longname = desc = license = "probe"
    inputs, outputs, tags = ["logic"], [], ["Util"]
    annotations = (("bit", "Bit"),)
    def reset(self): pass
    def start(self): pass
    def decode(self): pass
"""


def folder(tmp_path, change):
    (tmp_path / "probe").mkdir()
    (tmp_path / "probe" / "__init__.py").write_text(GOOD + change)
    return tmp_path / "probe"


def loads(path, nightly):
    try:
        return shim.load(path, nightly).id == "probe"
    except shim.LoadError:
        return False


@pytest.mark.parametrize(
    "change",
    [
        "",
        "Decoder.api_version = 2",
        "del Decoder.reset",
        "del Decoder.license",
        "del Decoder",
        "Decoder = dict",
        "def (",
        "import common.no_such_helper",
        "Decoder.inputs = 'logic'",
        "Decoder.options = [{'id': 'a', 'default': 1}]",
        "Decoder.options = ({'id': 'a', 'default': None},)",
        "Decoder.options = ({'id': 'a', 'default': 1, 'values': (1, 'b')},)",
        "Decoder.options = ({'id': 'a', 'desc': 'A', 'default': 1, 'values': (1, 2)},)",
        "Decoder.channels = ({'id': 'a', 'name': 'A'},)",
        "Decoder.annotations = (['bit', 'Bit'],)",
        "Decoder.annotations = (('bit',),)",
        "Decoder.annotation_rows = (('bits', 'Bits', [0]),)",
        "Decoder.annotation_rows = (('bits', 'Bits', (0,)),)",
        "Decoder.binary = [('raw', 'Raw')]",
    ],
)
def test_the_shim_loads_what_sigrok_cli_loads(tmp_path, change):
    path = folder(tmp_path, change)
    shown = sigrok_cli("-P", "probe", "--show", SIGROKDECODE_DIR=tmp_path).stdout
    assert loads(path, nightly=False) == ("ID: probe" in shown)


@pytest.mark.parametrize(
    "change",
    [
        "Decoder.annotation_rows = (('bit', 'Bits', (0,)),)",
        "Decoder.annotations *= 2",
        "Decoder.options = ({'id': 'a', 'default': 1},) * 2",
        "Decoder.channels = Decoder.optional_channels = ({'id': 'a', 'name': 'A', 'desc': 'A'},)",
        "del Decoder.tags",
    ],
)
def test_a_nightly_build_also_wants_tags_and_unique_ids(tmp_path, change):
    path = folder(tmp_path, change)
    assert (loads(path, nightly=False), loads(path, nightly=True)) == (True, False)


def test_a_folder_without_its_init_file_is_refused_by_name(tmp_path):
    (folder(tmp_path, "") / "__init__.py").rename(tmp_path / "probe" / "pd.py")
    with pytest.raises(shim.LoadError, match="probe: the package has no Decoder"):
        shim.load(tmp_path / "probe")
    assert "sigrokdecode" not in sys.modules
