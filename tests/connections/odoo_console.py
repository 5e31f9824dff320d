"""Starts Odoo, and runs inside it the Python scripts that come on standard input.

Each script is one line of JSON, and so is its `result`. A new shell for each would take seconds.
"""

import json
import sys
import threading
import traceback

import odoo.cli.command


def run(script):
    from odoo import api, sql_db
    from odoo.modules.registry import Registry

    if script is None:  # The database is about to be replaced.
        Registry("shop").clear_all_caches()
        return sql_db.close_db("shop")
    with Registry("shop").check_signaling().cursor() as cursor:
        env = api.Environment(cursor, api.SUPERUSER_ID, {})
        env = env(user=env.ref("base.user_admin").id)

        def one(model, **fields):
            return env[model].search([(name, "=", v) for name, v in fields.items()]).ensure_one()

        names = {"env": env, "one": one}
        exec(script, names)
    return names.get("result")


def answer():
    for line in sys.stdin:
        try:
            reply = {"result": run(json.loads(line))}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply, default=str), flush=True)


if __name__ == "__main__":
    threading.Thread(target=answer, daemon=True).start()
    odoo.cli.command.main()
