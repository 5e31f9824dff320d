"""Checks and benchmarks. `nox` alone runs the checks that need nothing but a C++ compiler."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import nox

nox.options.sessions = ["lint", "cpp", "tests"]
nox.options.reuse_existing_virtualenvs = True

PYPROJECT = nox.project.load_toml("pyproject.toml")
PROJECT = PYPROJECT["project"]
BUILD_TOOLS = [*PYPROJECT["build-system"]["requires"], "cmake", "ninja"]
WARNINGS_AS_ERRORS = "-DPWS_WERROR=ON"
CTEST = ["--output-on-failure", "--no-tests=error"]
SCRIPTS = "Scripts" if sys.platform == "win32" else "bin"


def build_cpp(session: nox.Session, *options: str) -> Path:
    """Builds the core without Python, and returns the build folder."""
    folder = Path("build", session.name)
    session.install("cmake", "ninja")
    session.run("cmake", "-S.", f"-B{folder}", "-GNinja", WARNINGS_AS_ERRORS, *options)
    session.run("cmake", "--build", str(folder))
    return folder


def check_build(
    session: nox.Session, *options: str, env: dict[str, str] | None = None, marks: str = ""
) -> None:
    """Installs the package as built with these CMake options, and runs both suites on it."""
    folder = f"build/{session.name}"
    arguments = " ".join([WARNINGS_AS_ERRORS, "-DPWS_TESTS=ON", *options])
    session.install(*BUILD_TOOLS)
    settings = {"CMAKE_ARGS": arguments, "SKBUILD_BUILD_DIR": folder}
    session.install("--no-build-isolation", ".[test]", env=settings)
    session.run("ctest", "--test-dir", folder, *CTEST)
    session.run("python", "-m", "pytest", "-m", marks, *session.posargs, env=env)


def run_demo(session: nox.Session, requirement: str) -> None:
    """Installs into a new environment, and runs the demo outside the checkout."""
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        session.run("python", "-m", "venv", "venv")
        for tool, *arguments in (["pip", "install", "--quiet", requirement], ["pws", "demo"]):
            program = Path(folder, "venv", SCRIPTS, tool)
            session.run(program, *arguments, external=True, env={"PYTHONPATH": None})


@nox.session
def lint(session: nox.Session) -> None:
    """Runs ruff, strict mypy, import-linter and clang-format."""
    # Pinned, since each release of these finds or formats something new.
    tools = ["ruff~=0.17.8", "mypy~=2.5.0", "clang-format~=23.1", "import-linter~=2.18"]
    session.install(*tools, *PROJECT["dependencies"])
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("mypy")
    session.run("mypy", "examples/typed_morning.py")
    session.run("lint-imports", "--no-cache", env={"PYTHONPATH": "python"})
    sources = [str(path) for top in ("cpp", "bench") for path in Path(top).rglob("*.[ch]pp")]
    session.run("clang-format", "--dry-run", "--Werror", *sources, log=False)


@nox.session
def cpp(session: nox.Session) -> None:
    """Runs the core's own tests."""
    folder = build_cpp(session, "-DPWS_TESTS=ON")
    session.run("ctest", "--test-dir", str(folder), *CTEST)


@nox.session
def tests(session: nox.Session) -> None:
    """Runs the Python tests against the installed package."""
    session.install(".[test]", env={"CMAKE_ARGS": WARNINGS_AS_ERRORS})
    session.run("python", "-m", "pytest", *session.posargs)


@nox.session
def docs(session: nox.Session) -> None:
    """Builds the manual into build/site; a broken link fails. `nox -s docs -- serve` shows it."""
    session.install(".", "zensical~=0.1.6", "mkdocstrings-python~=2.0")
    session.run("zensical", *(session.posargs or ["build", "--strict"]))


@nox.session
def spark(session: nox.Session) -> None:
    """Runs pws.spark on two executor processes. Needs Java 17."""
    session.install(".[spark]", "pytest", "hypothesis", "psutil")
    session.run("python", "-m", "pytest", "tests/spark", *session.posargs)


@nox.session
def odoo(session: nox.Session) -> None:
    """Runs the connections' tests on a real Odoo 19, and records its replies. Needs PostgreSQL."""
    session.install(".[test]")
    # Run as root, PostgreSQL becomes another user, who may not be let into the checkout.
    env = {"PWS_ODOO": os.environ.get("PWS_ODOO", str(Path(tempfile.gettempdir(), "pws-odoo")))}
    session.run("python", "-m", "pytest", "tests/connections", *session.posargs, env=env)


@nox.session
def sanitize(session: nox.Session) -> None:
    """Runs both suites under the address and undefined-behaviour sanitizers. Needs GCC."""
    # Python is not built with them, so their runtime must be loaded ahead of it.
    libraries = [
        str(session.run("g++", f"-print-file-name={name}", external=True, silent=True)).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    # Python frees little at exit, so only the C++ suite looks for leaks.
    options = "detect_leaks=0:allocator_may_return_null=1"
    env = {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": options, "PYTHONMALLOC": "malloc"}
    # A report goes to the process's own standard error, which pytest would otherwise swallow.
    env["PYTEST_ADDOPTS"] = "--capture=sys"
    check_build(session, "-DCMAKE_CXX_COMPILER=g++", "-DPWS_SANITIZE=ON", env=env, marks="not caps")


@nox.session
def fuzz(session: nox.Session) -> None:
    """Fuzzes our parsers, then whole tables. `-- -max_total_time=600` goes on for longer."""
    session.install(".", "atheris")
    common = ["-timeout=60", "-rss_limit_mb=3000", "-artifact_prefix=build/fuzz/"]
    limits = {"parsers": ["-max_total_time=120", "-max_len=256"], "tables": ["-max_total_time=30"]}
    for name, own in limits.items():
        corpus = f"build/fuzz/{name}"
        Path(corpus).mkdir(parents=True, exist_ok=True)
        session.run("python", f"fuzz/{name}.py", corpus, *common, *own, *session.posargs)


@nox.session
def clang(session: nox.Session) -> None:
    """Runs both suites on a build by Clang."""
    check_build(session, "-DCMAKE_CXX_COMPILER=clang++")


@nox.session
def no_openmp(session: nox.Session) -> None:
    """Runs both suites on a build that uses std::thread, as Apple's compiler makes."""
    check_build(session, "-DPWS_OPENMP=OFF")


@nox.session
def aarch64(session: nox.Session) -> None:
    """Runs the core's tests in an emulator. Needs Debian's g++-aarch64-linux-gnu and qemu-user."""
    folder = build_cpp(
        session,
        "-DPWS_TESTS=ON",
        "-DCMAKE_SYSTEM_NAME=Linux",
        "-DCMAKE_SYSTEM_PROCESSOR=aarch64",
        "-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++",
        "-DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64;-L;/usr/aarch64-linux-gnu",
    )
    session.run("ctest", "--test-dir", str(folder), *CTEST)


@nox.session
@nox.parametrize("target", ["aarch64-macos.13.3", "x86_64-windows-gnu"], ids=["macos", "windows"])
def cross(session: nox.Session, target: str) -> None:
    """Compiles and links the core and its tests for another system with Zig. It runs nothing."""
    session.install("ziglang")
    sources = [*Path("cpp/pws").rglob("*.cpp"), *Path("cpp/tests").glob("*.cpp")]
    flags = ["-target", target, "-std=c++20", "-O0", "-g0", "-Wall", "-Wextra", "-Werror", "-Icpp"]
    program = Path(session.create_tmp(), "pws_tests")
    session.run("python", "-m", "ziglang", "c++", *flags, *sources, "-o", program)


@nox.session(python="3.11")
def oldest(session: nox.Session) -> None:
    """Runs the Python tests with the oldest release allowed of NumPy and each other dependency."""
    needs = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["arrow"]]
    session.install(".[test]", *(need.replace(">=", "==") for need in needs))
    session.run("python", "-m", "pytest", *session.posargs)


@nox.session(python=["3.11", "3.12", "3.13", "3.14"])
def wheel(session: nox.Session) -> None:
    """Builds a Linux wheel from the sdist into wheelhouse/, and runs the demo from it."""
    session.install("build", "auditwheel", "patchelf")
    folder = Path("build", session.name)
    shutil.rmtree(folder, ignore_errors=True)
    session.run("python", "-m", "build", "--outdir", folder)  # The sdist, then its wheel.
    session.run("auditwheel", "repair", "--wheel-dir", folder / "repaired", *folder.glob("*.whl"))
    (repaired,) = folder.glob("repaired/*.whl")
    run_demo(session, str(repaired.resolve()))
    shutil.copytree(repaired.parent, "wheelhouse", dirs_exist_ok=True)


@nox.session
def git_install(session: nox.Session) -> None:
    """Installs the last commit from a git URL, and runs the demo."""
    run_demo(session, f"git+{Path.cwd().as_uri()}")


@nox.session
def bench(session: nox.Session) -> None:
    """Runs the C++ suite, then the Python one. `nox -s bench -- planning` picks scripts."""
    session.install(".[test,spark]")
    program = str((build_cpp(session, "-DPWS_BENCH=ON") / "pws_bench").resolve())
    if not session.posargs:
        session.run(program, external=True)
    # stockpyl needs NumPy below 2, so it gets an environment of its own.
    rival = Path(session.cache_dir, "stockpyl", SCRIPTS)
    if not rival.exists():
        session.run("python", "-m", "venv", str(rival.parent))
    session.run(str(rival / "pip"), "install", "-q", "stockpyl==1.0.2", "numpy<2", external=True)
    # These are imported by the others, or need data of your own.
    helpers = {
        *("exact_outputs", "harness", "lead_times", "morning", "odoo_requests"),
        *("policy_settings", "service", "stockpyl_simulation", "workbench"),
    }
    scripts = sorted({path.stem for path in Path("bench").glob("*.py")} - helpers)
    env = {"PWS_BENCH": program, "STOCKPYL_PYTHON": str(rival / "python")}
    for name in session.posargs or scripts:
        session.run("python", f"bench/{name}.py", env=env)
