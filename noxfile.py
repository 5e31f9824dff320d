"""Checks and benchmarks. `nox` alone runs the checks that need nothing but a C++ compiler."""

import sys
from pathlib import Path

import nox

nox.options.sessions = ["lint", "cpp", "tests"]
nox.options.reuse_existing_virtualenvs = True

PROJECT = nox.project.load_toml("pyproject.toml")["project"]
WARNINGS_AS_ERRORS = "-DPWS_WERROR=ON"


def build_cpp(session: nox.Session, *options: str) -> Path:
    """Builds the core without Python, and returns the build folder."""
    folder = Path("build", session.name)
    session.install("cmake", "ninja")
    session.run("cmake", "-S.", f"-B{folder}", "-GNinja", WARNINGS_AS_ERRORS, *options)
    session.run("cmake", "--build", str(folder))
    return folder


@nox.session
def lint(session: nox.Session) -> None:
    """Runs ruff, strict mypy and clang-format."""
    # Pinned, since each release of these finds or formats something new.
    tools = ["ruff~=0.17.8", "mypy~=2.5.0", "clang-format~=23.1"]
    session.install(*tools, *PROJECT["dependencies"])
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("mypy")
    sources = [str(path) for top in ("cpp", "bench") for path in Path(top).rglob("*.[ch]pp")]
    session.run("clang-format", "--dry-run", "--Werror", *sources, log=False)


@nox.session
def cpp(session: nox.Session) -> None:
    """Runs the core's own tests."""
    folder = build_cpp(session, "-DPWS_TESTS=ON")
    session.run("ctest", "--test-dir", str(folder), "--output-on-failure")


@nox.session
def tests(session: nox.Session) -> None:
    """Runs the Python tests against the installed package."""
    session.install(".[test]", env={"CMAKE_ARGS": WARNINGS_AS_ERRORS})
    session.run("python", "-m", "pytest", *session.posargs)


@nox.session
def bench(session: nox.Session) -> None:
    """Runs the C++ suite, then the Python one. `nox -s bench -- planning` picks scripts."""
    session.install(".[test]", "matplotlib")
    if not session.posargs:
        session.run(str(build_cpp(session, "-DPWS_BENCH=ON") / "pws_bench"), external=True)
    # stockpyl needs NumPy below 2, so it gets an environment of its own.
    rival = Path(session.cache_dir, "stockpyl", "Scripts" if sys.platform == "win32" else "bin")
    if not rival.exists():
        session.run("python", "-m", "venv", str(rival.parent))
    session.run(str(rival / "pip"), "install", "-q", "stockpyl==1.0.2", "numpy<2", external=True)
    scripts = sorted(path.stem for path in Path("bench").glob("*.py") if path.stem != "harness")
    for name in session.posargs or scripts:
        session.run("python", f"bench/{name}.py", env={"STOCKPYL_PYTHON": str(rival / "python")})
