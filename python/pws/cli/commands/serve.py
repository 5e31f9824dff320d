"""pws serve"""

import contextlib
import ipaddress
import os
import socket
import threading
import warnings
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pws.model import InputError, InputWarning

_LEAST_PASSWORD = 12


def command(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="A shop's folder, or a new one to set up.")
    ],
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="By default, any free one.")
    ] = 0,
    browser: Annotated[bool, Option(help="Open the workbench at once.")] = True,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="To listen on. Any but loopback needs PWS_PASSWORD.")
    ] = "127.0.0.1",
    name: Annotated[
        list[str] | None,
        Option("--name", metavar="NAME", help="By which others reach it. Needs PWS_PASSWORD."),
    ] = None,
) -> None:
    """Open the buyer's workbench: review, change, send and receive orders in a browser."""
    import uvicorn

    from pws.web.app import create_app
    from pws.web.guard import Guard

    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise InputError(f"--host is {host!r:.60}: give an IP address of this machine.") from None
    password = os.environ.get("PWS_PASSWORD") or None
    if (password or name or not address.is_loopback) and len(password or "") < _LEAST_PASSWORD:
        raise InputError(
            "Others could reach the workbench, so it needs a password. Put one of at least "
            f"{_LEAST_PASSWORD} characters in the environment variable PWS_PASSWORD."
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: give a shop's folder, or a new one.")

    guard = Guard((str(address), *(each.lower() for each in name or ())), password)
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    with socket.create_server((str(address), port), family=family) as listener:
        place = f"[{address}]" if address.version == 6 else address
        url = f"http://{place}:{listener.getsockname()[1]}/"
        url += "" if password else f"?token={guard.token}"
        # From inside the folder, messages name its files without a long path.
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)
        app = create_app(Path(), guard)
        print(f"The workbench is at {url}\nPress Ctrl-C to stop it.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        warnings.simplefilter("ignore", InputWarning)  # The pages show them.
        # An access log would hold the token.
        config = uvicorn.Config(app, lifespan="off", log_level="critical", access_log=False)
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
