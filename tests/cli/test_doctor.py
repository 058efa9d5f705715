import os

import pytest

from covertpcs.cli import installation


def findings(ran):
    return {finding["part"]: finding for finding in ran.json["findings"]}


def test_a_working_install_says_whether_grc_finds_the_blocks(cli, monkeypatch):
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(installation.grc_directory()))
    ran = cli("doctor", "--json")
    assert ran.code == 0
    assert {finding["state"] for finding in ran.json["findings"]} == {"ok"}


@pytest.mark.parametrize(
    ("module", "error", "part", "advice"),
    [
        (
            "gnuradio.covertpcs",
            "ImportError('type \"channel\" referenced unknown base type')",
            "blocks",
            "pybind11-dev",
        ),
        (
            "gnuradio.gr",
            "ImportError('numpy.core.multiarray failed to import')",
            "GNU Radio",
            "uninstall numpy",
        ),
        ("covertpcs._kernels", "ImportError('undefined symbol')", "kernels", "scripts/setup"),
    ],
)
def test_a_broken_import_is_explained(cli, monkeypatch, tmp_path, module, error, part, advice):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "class Breaker:\n"
        "    def find_spec(name, *rest):\n"
        f"        if name == {module!r}: raise {error}\n"
        "sys.meta_path.insert(0, Breaker)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    ran = cli("doctor", "--json")
    assert ran.code == 1
    assert advice in findings(ran)[part]["remedy"]


def test_grc_names_a_missing_flowgraph(cli):
    ran = cli("grc", "nowhere.grc")
    assert (ran.code, "nowhere.grc" in ran.err) == (2, True)
