"""What the built wheel holds."""

import os
import re
from zipfile import ZipFile

import pytest
import wheel_licences
from elftools.elf.elffile import ELFFile
from helpers import ROOT

# What manylinux promises, less Expat, which small images lack.
BASELINE = r"(ld-linux.*|lib(c|m|dl|rt|pthread|z|gcc_s|stdc\+\+))\.so\.\d"


@pytest.fixture
def wheel():
    (path,) = ROOT.glob(os.environ.get("HFHR_WHEEL", "build-wheel/wheelhouse/*.whl"))
    with ZipFile(path) as archive:
        yield archive


def test_it_is_small_and_needs_only_the_baseline(wheel):
    assert sum(entry.compress_size for entry in wheel.infolist()) < 10**7
    binaries = [name for name in wheel.namelist() if wheel.read(name).startswith(b"\x7fELF")]
    needed = set()
    for name in binaries:
        with open(wheel.extract(name), "rb") as file:
            tags = ELFFile(file).get_section_by_name(".dynamic").iter_tags("DT_NEEDED")
            needed |= {tag.needed for tag in tags}
    outside = needed - {name.split("/")[-1] for name in binaries}
    assert outside and not [name for name in outside if not re.fullmatch(BASELINE, name)]
    assert not re.findall("ssl|crypto|tls|curl|http|icu", " ".join(needed))


def test_it_has_the_licences_of_bundled_linked_and_header_only_libraries(wheel):
    assert wheel_licences.unlicensed(wheel.filename) == []
    folder = wheel_licences.folder_in(wheel)
    # Debian and conda-forge end the names differently.
    for name in ("fmt", "hdf5", "expat", "nlohmann", "nanobind", "robin-map"):
        files = [file for file in wheel.namelist() if file.startswith(f"{folder}/{name}")]
        assert files and all(b"copyright" in wheel.read(file).lower() for file in files)


def test_a_library_without_its_licence_is_found(wheel):
    with ZipFile("changed.whl", "w") as changed:
        for name in wheel.namelist():
            if not name.endswith(("/fmtlib.txt", "/fmt.txt", "/expat.txt")):
                changed.writestr(name, wheel.read(name))
        changed.writestr("hfhr.libs/libnew-0123abcd.so.1.2", "")
    assert wheel_licences.unlicensed("changed.whl") == ["libexpat", "libfmt", "libnew"]
