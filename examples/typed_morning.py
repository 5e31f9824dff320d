"""A morning from Python, with annotations. `nox -s lint` holds it to strict mypy."""

import polars as pl

import pws


def decide(orders: pl.DataFrame, network: pl.DataFrame, stock: pl.DataFrame) -> pws.Decisions:
    """From order lines and a stock count to the day's decisions."""
    fit = pws.fit(orders, network=network, lead_days=14, cycle_days=7, demand_model="smoothing")
    return pws.today(pws.plan(fit, method="balanced"), stock, day=0)


def doubts(decisions: pws.Decisions) -> list[str]:
    """What someone should look at before the orders go out."""
    return [issue.message for issue in decisions.issues if issue.severity in ("hold", "warning")]


def units_to_buy(purchases: pws.Purchases) -> dict[str, int]:
    """By item."""
    table: pl.DataFrame = pws.to_frame(purchases)
    return dict(table.select("item", "quantity").iter_rows())


if __name__ == "__main__":
    orders, network = pws.example_orders(items=5, days=120, seed=1)
    stock = orders.select("item", warehouse=pl.lit(network["primary"][0]), on_hand=0).unique()
    decisions = decide(orders, network.with_columns(dispatch_lag_days=1), stock)
    print(units_to_buy(decisions.purchases), *doubts(decisions), sep="\n")
