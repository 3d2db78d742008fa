"""Puts into a wheel the licences of all that went into its binaries, or checks for them.

What went in is asked of the build, so a new dependency needs no entry here.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path, PurePosixPath
from zipfile import ZIP_DEFLATED, ZipFile

FOLDER = "licenses/third-party"
# The packages, Debian's and then conda-forge's, of what every system has. GCC's runtime exception
# covers its headers, and its libraries where they are linked in.
PLATFORM = re.compile(
    r"glibc|linux|libxcrypt|gcc-\d+|llvm-toolchain-\d+|python3[.\d]*"
    r"|(sysroot|kernel-headers|gcc_impl|gxx_impl)_linux-\w+|(libgcc|libstdcxx).*|python"
)


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def library_name(file: str) -> str:
    """Without its version, or the hash that auditwheel adds."""
    return re.sub(r"(-[0-9a-f]{8})*\.(so[.\d]*|a)$", "", PurePosixPath(file).name)


def inputs_of(build: Path) -> tuple[set[Path], set[Path]]:
    """The headers that the build read, and the libraries that it linked or that those load."""
    headers = re.findall(r"^    (.+)$", output_of("ninja", "-C", build, "-t", "deps"), re.M)
    words = shlex.split(output_of("ninja", "-C", build, "-t", "commands"))
    libraries = [word for word in words if word.endswith(".a")]
    for binary in [*build.glob("*.so"), build / "hfhr"]:
        libraries += re.findall(r"=> (/.+) \(", output_of("ldd", binary))
    return {(build / name).resolve() for name in set(headers)}, {build / name for name in libraries}


def owners_of(files: set[Path]) -> dict[Path, str]:
    # dpkg still knows some files of /usr/lib under /lib.
    spellings = {str(file): file for file in files}
    spellings |= {name[4:]: file for name, file in spellings.items() if name.startswith("/usr/lib")}
    found = subprocess.run(["dpkg-query", "--search", *spellings], capture_output=True, text=True)
    pairs = re.findall(r"^([^\s,]+)(?:, \S+)*: (/.+)$", found.stdout, re.M)
    owners = {spellings[name]: package for package, name in pairs}
    if unknown := files - owners.keys():
        sys.exit(f"{min(unknown)} has no known licence. Build with Debian's package of it.")
    return owners


def debian_licence(package: str) -> str:
    """With the full texts that Debian only points to."""
    text = Path("/usr/share/doc", package.split(":")[0], "copyright").read_text()
    for name in sorted(set(re.findall(r"/usr/share/common-licenses/[\w.+-]*\w", text))):
        text += f"\n\n===== {name} =====\n\n{Path(name).read_text()}"
    return text


def conda_owners_of(files: set[Path], build: Path) -> dict[Path, Path]:
    """The unpacked package of each file that is from one of the environments beside the build."""
    owners = {}
    for record in build.parent.glob("*/conda-meta/*.json"):
        package = json.loads(record.read_text())
        for file in files.intersection(record.parents[1] / name for name in package["files"]):
            owners[file] = Path(package["extracted_package_dir"])
    return owners


def conda_licence(package: Path) -> str:
    files = sorted(file for file in (package / "info/licenses").rglob("*") if file.is_file())
    if not files:
        sys.exit(f"{package} has no licence. If it was cleaned away, remove build-conda.")
    return "\n\n".join(file.read_text() for file in files)


def nanobind_licences() -> dict[str, str]:
    package = metadata.distribution("nanobind")
    files = {file.name: file for file in package.files or []}
    # nanobind brings this hash map, whose licence is the comment that opens its header.
    notice = files["robin_map.h"].read_text().partition("*/")[0]
    return {"nanobind": files["LICENSE"].read_text(), "robin-map": notice + "*/\n"}


def folder_in(wheel: ZipFile) -> str:
    record = next(name for name in wheel.namelist() if name.endswith(".dist-info/RECORD"))
    return record.removesuffix("RECORD") + FOLDER


def add(wheel: Path, build: Path) -> None:
    """auditwheel lists the new files in RECORD afterwards."""
    build = build.resolve()
    headers, libraries = inputs_of(build)
    # hfhr's own with its conda environments, Python's, and nanobind's in the environment.
    known = [
        Path(__file__).parents[1],
        build,
        Path(sys.prefix),
        Path(sysconfig.get_path("include")),
    ]
    known = [folder.resolve() for folder in known]
    files = {file.resolve() for file in headers | libraries}
    conda = conda_owners_of(files, build)
    debian = owners_of({file for file in files if not any(map(file.is_relative_to, known))})
    texts = nanobind_licences()
    sources: dict[str | Path, str] = {}
    for package in sorted(set(debian.values())):
        source = output_of("dpkg-query", "--show", "--showformat=${source:Package}", package)
        sources[package] = source
        if not PLATFORM.fullmatch(source):
            texts[source] = debian_licence(package)
    for unpacked in sorted(set(conda.values())):
        sources[unpacked] = source = unpacked.name.rsplit("-", 2)[0]
        if not PLATFORM.fullmatch(source):
            # Debian's minizip is in its zlib, so a name can come twice.
            texts[source] = f"{conda_licence(unpacked)}\n{texts.get(source, '')}"
    owners = conda | debian
    index: dict[str, str] = {}
    for library in libraries:
        if (source := sources.get(owners.get(library.resolve(), ""), "")) in texts:
            index[library_name(library.name)] = f"{source}.txt"
    with ZipFile(wheel, "a", ZIP_DEFLATED) as archive:
        folder = folder_in(archive)
        for source, text in sorted(texts.items()):
            archive.writestr(f"{folder}/{source}.txt", text)
        archive.writestr(f"{folder}/libraries.json", json.dumps(index, indent=2, sort_keys=True))


def unlicensed(wheel: Path) -> list[str]:
    """The libraries in a wheel, bundled or linked in, whose licence it lacks."""
    with ZipFile(wheel) as archive:
        folder = folder_in(archive)
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        listed = f"{folder}/libraries.json"
        index = json.loads(archive.read(listed)) if listed in sizes else {}
    bundled = {library_name(name) for name in sizes if re.search(r"\.libs/.", name)}
    return sorted(
        name for name in bundled | index.keys() if not sizes.get(f"{folder}/{index.get(name)}")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["add", "check"])
    parser.add_argument("wheel", type=Path)
    parser.add_argument("build", type=Path, nargs="?", default="build-wheel")
    arguments = parser.parse_args()
    if arguments.action == "add":
        add(arguments.wheel, arguments.build)
    elif missing := unlicensed(arguments.wheel):
        sys.exit(f"The wheel has no licence for {', '.join(missing)}. Run add before auditwheel.")


if __name__ == "__main__":
    main()
