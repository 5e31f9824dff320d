"""The small problems that the recordings are made from. No number here is random."""

from dataclasses import replace

import numpy as np

import pws

START = "2027-01-04"
DAYS = 35


def _mean(rates):
    return np.outer(rates, 1 + np.arange(DAYS) % 7 / 8)


def plain():
    """Only what is required: no names and no dates."""
    return pws.Scenario(
        pws.Network([2, 0]),
        pws.Items(0.01, 0.25, [3, 7], 7),
        pws.Demand(_mean([4, 9]), [0.25, 0.75], 0.25, 1.5),
    )


def shop(**terms):
    """Names, dates, two primaries and a calendar, with every level defined by the model."""
    network = pws.Network(
        transit_days=[[0, 2, 0], [1, 3, 0]],
        holding_premium=[0, 0.25, 0.125],
        short_window_days=[0, 1, 0],
        grace_days=[1, 0, 0],
        regions=["east", "west", "south"],
        primaries=["east", "south"],
        serves=[[True, True, False], [True, True, True]],
    )
    fields = {
        "holding_cost": [0.01, 0.02, 0.005],
        "backorder_cost": [0.25, 0.4, 0.2],
        "lead_days": [4, 7, 3],
        "cycle_days": [7, 7, 7],
        "primary": [0, 1, 1],
        "first_order_day": [0, 0, 0],
        "order_days": [None, [0, 5, 14, 21], None],
        "names": ["007", "mug", "čaj"],
        "unit_cost": [20, 36.5, 8],
        "unit_volume": [1, 2.5, 0.5],
    }
    demand = pws.Demand(
        mean=_mean([6, 3, 10]),
        region_share=[[0.5, 0.5, 0], [0.25, 0.25, 0.5], [0.125, 0.375, 0.5]],
        short_share=[0.25, 0.5, 0.125],
        vmr=[1.5, 1, 2],
        long_vmr=[2, 1, 3],
        start_date=START,
    )
    return pws.Scenario(network, pws.Items(**fields | terms), demand)


def full():
    """Every optional field."""
    return shop(
        backorder_cost=[0.25, np.nan, np.nan],
        first_order_day=[2, 0, 0],
        fill_rate=[np.nan, 0.95, np.nan],
        short_fill_rate=[np.nan, np.nan, 0.9],
        case_pack=[6, 1, 1],
        min_order=[12, 0, 0],
        transfer_pack=[1, 1, 2],
        lead_days_sd=[0.5, 0, 0],
    )


def supplied():
    """Suppliers' terms, lost sales, express and a dispatch lag."""
    scenario = shop(
        supplier=["Acme", "Bolt", "Acme"],
        description=["Agent", "Mug", "Tea"],
        backorder_cost=[0.25, 0.4, np.nan],
        lost_sale_cost=[np.nan, 9, 4],
        max_level=[np.nan, 70, np.nan],
    )
    return replace(
        scenario,
        network=replace(scenario.network, dispatch_lag_days=1, express_cost=2),
        suppliers=pws.Suppliers(["Acme", "Bolt"], min_order_value=[900, 0], work_days="Mon-Sat"),
        prices=pws.Prices("007", min_quantity=100, unit_cost=19),
        closures=pws.Closures("Bolt", "2027-01-20", "2027-01-21"),
    )


def regional():
    """Shares and ratios that differ by day and region."""
    wave = np.arange(DAYS)[None, :, None] % 2
    return pws.Scenario(
        pws.Network([2, 0], regions=["west", "east"], primaries=["east"]),
        pws.Items(0.01, 0.25, 3, 7, names=["tea"], unit_cost=18.25),
        pws.Demand(
            _mean([4]).astype(np.float32),
            region_share=np.where(wave, [0.25, 0.75], [0.5, 0.5]),
            short_share=np.where(wave, [0.25, 0.5], [0.5, 0.125]),
            vmr=np.where(wave, [1.5, 2], [2, 2]),
            long_vmr=np.where(wave, [3, 2], [2, 2]),
            start_date=START,
        ),
    )


def tiny():
    """Small enough for the exact optimum and the reference."""
    return pws.Scenario(
        pws.Network([1, 0]),
        pws.Items(1, 25, lead_days=1, cycle_days=2),
        pws.Demand(np.full((1, 10), 0.5), [0.5, 0.5], short_share=0.4, vmr=1),
    )


def stock():
    """For `shop` and `full`."""
    return pws.Stock(
        on_hand=[[30, 0, 1, 0], [2, 0, 1, 0], [900, 0, 80, 0]],
        inbound=[[5, 0, 2, 0], [0, 0, 0, 0], [0, 1, 0, 0]],
        owed=[[0, 0, 3, 0], [1, 0, 0, 0], [0, 0, 0, 0]],
        dated_inbound=[(0, 0, 12, 3)],
        dated_owed=[(2, 0, 4, 2)],
    )


def bare_stock(scenario):
    """A little at each primary, for any scenario."""
    on_hand = np.zeros((scenario.item_count, 1 + len(scenario.network.regions)), int)
    on_hand[:, 0] = 12
    return pws.Stock(on_hand)


def typed_tables():
    """Files as a user would type or export them: each path with its bytes."""
    days = np.datetime64("2026-09-14") + np.arange(112)
    lines = [
        f"{day},{item},{('Leeds', 'Cork')[(n + k) % 3 % 2]},{2 + (n * n + 3 * k) % 7},"
        f"{('van', 'post', 'post', 'post')[(n + k) % 4]},{4 + k}"
        for n, day in enumerate(days)
        for k, item in enumerate(("mug", "tea", "sample"))
        if item != "sample" or n % 20 == 0
    ]
    weeks = np.datetime64("2026-09-14") + 7 * np.arange(26)
    network = "primary,region,transit_days,share,last_mile_days\neast,east,0,2,1\neast,west,2,1,1\n"
    items = "item,unit_cost,lead_days,cycle_days,short_share,vmr\n"
    tables = {
        "stock.csv": "item,warehouse,on_hand,inbound,owed,inbound_due,owed_due\n"
        "007,east,30,5,0,,\n007,east,,12,,2027-01-07,\n007,west,1,2,3,,\n"
        "mug,south,2,0,1,,\nmug,west,1,,,,\n"
        "čaj,south,900,0,4,,2027-01-06\nčaj,east,0,1,0,,\nčaj,west,80,0,0,,\n",
        "odd-stock.csv": "item,warehouse,on_hand,inbound,inbound_due\n007,east,3,9,2026-12-30\n"
        "mug,south,2,,\nčaj,south,40,,\nvase,east,7,,\n",
        "plain-stock.csv": "item,warehouse,on_hand\n007,dock,3\nmug,south,2\nčaj,south,40\n",
        "purchases.csv": "item,quantity,due_date\nmug,12,2027-01-08\n",
        "places.csv": "location,warehouse\ndock,east\nsouth,south\n",
        "lanes.csv": "supplier,primary,lead_days,freight_cost\nAcme,east,4,0.5\nAcme,south,3,0.2\n",
        "primaries.csv": "primary,capacity\neast,9000\nsouth,9000\n",
        "promises.csv": "region,promised_days,units\neast,1,5\nwest,2,5\nsouth,4,5\n",
        "history/items.csv": "item,unit_volume,case_pack,supplier,unit_cost\n"
        "mug,2,4,Acme,4\ntea,1,1,Acme,5\n",
        "history/suppliers.csv": "supplier,min_order_value\nAcme,50\n",
        "history/prices.csv": "item,min_quantity,unit_cost\nmug,100,3.5\n",
        "history/closures.csv": "who,start,end\nAcme,2027-02-01,2027-02-03\n",
        "history/modes.csv": "mode,class\nvan,short\npost,long\n",
        "history/bundles.csv": "bundle,item,quantity\nset,mug,2\n",
        "history/stock.csv": "item,count\nmug,9\ntea,4\n",
        "history/weeks.csv": "date,item,quantity\n"
        + "".join(f"{week},mug,{30 + n % 5}\n" for n, week in enumerate(weeks[:16])),
        "history/months.csv": "date,item,quantity\n"
        + "".join(f"2026-{month:02}-01,mug,{120 + month}\n" for month in range(1, 13)),
        "history/pws.toml": "format = 1\n[buying]\nlead_days = 7\ncycle_days = 7\n"
        'exclude = ["sample"]\n[orders]\nfile = "orders.csv"\n[stock]\nfile = "counts.csv"\n'
        '[reading]\ncolumns = { item = "SKU" }\n',
        "history/counts.csv": "item,warehouse,on_hand\nmug,east,9\ntea,east,4\n",
        "history/events.csv": "item,start,end,lift\nmug,2027-01-11,2027-01-17,2\n",
        "history/stockouts.csv": "item,start,end\ntea,2026-11-02,2026-11-05\n",
        "partial-stock.csv": "SKU,warehouse,on_hand\n007,east,30\n",
        "history/orders.csv": "\n".join(["date,SKU,region,quantity,class,unit_cost", *lines, ""]),
        "history/network.csv": network,
        "history/regions.csv": "destination,region\nLeeds,east\nCork,west\n",
        "history/forecast.csv": "item,date,demand\n"
        + "".join(f"{item},{week},30\n" for item in ("mug", "tea") for week in weeks),
        "monthly/network.csv": network,
        "monthly/items.csv": items + "mug,4.5,7,14,0.25,2\n",
        "monthly/forecast.csv": "item,01/01/2027,02/01/2027\nmug,93,112\n",
        "weekly/network.csv": network.replace(",", ";"),
        "weekly/items.csv": items.replace(",", ";").replace("item", "SKU")
        + "čaj;1,250;3;7;0,25;2\n",
        "weekly/forecast.csv": "SKU;date;demand\n"
        + "".join(f"čaj;{day:02}/02/2027;{20 + day},500\n" for day in (1, 8, 15, 22)),
    }
    return {
        path: text.encode("cp1250" if path.startswith("weekly") else "utf-8")
        for path, text in tables.items()
    }
