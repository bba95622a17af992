"""Set up Spikebits in its own environment (.venv, beside this file) and run it.

    python3 start.py [OPTIONS]          serve the lessons; --help lists the options
    python3 start.py lab [FOLDER]       open the notebooks in JupyterLab
    python3 start.py analyze FILE ...   analyse recordings
    python3 start.py test [OPTIONS]     run the tests; the options go to pytest

Only the first start needs the internet.
"""

# No annotation is evaluated, so that an old Python gets as far as the message about its version.
from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RECORD = ENVIRONMENT / "spikebits-installed.json"


def main(arguments: list[str]) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"Spikebits needs Python 3.11 or later, and this is {sys.version.split()[0]}. See python.org."
        )
    command = arguments.pop(0) if arguments[:1] in (["serve"], ["lab"], ["analyze"], ["test"]) else "serve"
    installed_now = set_up({"all", "test"} if command == "test" else {"all"})
    # `serve` and `lab` compile for themselves.
    if command == "test" or (command == "analyze" and installed_now):
        step(["-m", "spikebits.compiling"], "The numerical code did not compile. The lines above say why.")
    if command == "test":
        os.chdir(ROOT)
        hand_over(["-m", "pytest", *arguments])
    else:
        hand_over(["-P", "-m", "spikebits", command, *arguments])


def set_up(extras: set[str]) -> bool:
    """Make the environment hold the project and these extras. True if anything had to be installed."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = {"version": 1, "folder": str(ROOT), "project": project}
    if not succeeds(["-c", "import pip"]):
        create_environment()
    try:
        record = json.loads(RECORD.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        record = {}
    extras = extras | set(record.get("extras", []))
    wanted["extras"] = sorted(extras)
    if record == wanted:
        return False
    say("Installing Spikebits and what it needs. This happens once, and takes a few minutes.")
    target = f".[{','.join(sorted(extras))}]"
    step(
        ["-m", "pip", "install", "--disable-pip-version-check", "--editable", target],
        "The installation did not finish. It needs the internet: check the connection and start again.",
    )
    # Written last, so that an interrupted installation is taken up again.
    RECORD.write_text(json.dumps(wanted), encoding="utf-8")
    return True


def create_environment() -> None:
    if Path(sys.prefix).resolve() == ENVIRONMENT:
        sys.exit(f"{ENVIRONMENT} has no pip. Leave that environment (deactivate) and start again.")
    say(f"Making an environment in {ENVIRONMENT}")
    try:
        venv.create(ENVIRONMENT, clear=True, symlinks=os.name != "nt", with_pip=True)
    except subprocess.CalledProcessError:
        sys.exit("This Python cannot make environments. On Debian or Ubuntu: sudo apt install python3-venv")
    except OSError as error:
        sys.exit(f"The environment could not be made ({error}). Copy Spikebits to a folder of your own.")


def succeeds(arguments: list[str]) -> bool:
    try:
        return subprocess.run([PYTHON, *arguments], capture_output=True).returncode == 0
    except OSError:
        return False


def step(arguments: list[str], failure: str) -> None:
    # Standard output is kept for the command itself, such as `analyze --json`.
    if subprocess.run([PYTHON, *arguments], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit(failure)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def hand_over(arguments: list[str]) -> None:
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *arguments])
    # Windows cannot replace a process. Ctrl-C reaches the child too, so wait for it to tidy up.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.run([PYTHON, *arguments]).returncode)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
