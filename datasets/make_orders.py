"""Writes orders.csv: an invented order-to-cash log whose discipline slips in the summer.

live_orders.csv is another such log, exported while its latest orders were still under way.
"""

import csv
import random
from datetime import datetime, timedelta
from pathlib import Path

CASES = 400
FIRST_DAY = datetime(2025, 1, 1, 8)
REGIONS = ["North", "North", "South", "West"]
CLERKS = ["clerk-1", "clerk-2", "clerk-3"]
MANAGERS = ["manager-1", "manager-2"]
EXPORTED = datetime(2025, 9, 15)
COLUMNS = ["case_id", "activity", "timestamp", "resource", "region", "amount"]


def steps(rng, amount, slip):
    """(activity, hours since the previous step, resource) of one order."""
    clerk = rng.choice(CLERKS)
    found = [("Place order", 0, clerk)]
    if rng.random() > slip / 2:
        found.append(("Check stock", rng.uniform(0.2, 6), "warehouse"))
    if amount >= 1000 and rng.random() > slip / 2:
        hours = rng.uniform(50, 110) if rng.random() < slip else rng.uniform(1, 36)
        found.append(("Approve", hours, clerk if rng.random() < slip else rng.choice(MANAGERS)))
    if rng.random() < 0.07:
        found.append(("Cancel", rng.uniform(2, 48), clerk))
        if rng.random() > slip:
            return found
    found.append(("Ship", rng.uniform(4, 150 if rng.random() < slip else 60), "warehouse"))
    found.append(("Send invoice", rng.uniform(1, 30), "billing"))
    if rng.random() < slip / 3:
        found.append(("Send invoice", rng.uniform(24, 200), "billing"))
    late = rng.random() < 0.15
    if late:
        found.append(("Send reminder", rng.uniform(336, 400), "billing"))
    if not late or rng.random() < 0.7:
        found.append(("Receive payment", rng.uniform(24, 320), "billing"))
    return found


def events(rng):
    for number in range(CASES):
        moment = FIRST_DAY + timedelta(days=number * 364 // CASES, minutes=rng.randrange(540))
        region, amount = rng.choice(REGIONS), round(rng.lognormvariate(6.5, 0.9))
        slip = 0.04 + 0.3 * (moment.month in (7, 8)) + 0.08 * (region == "West")
        planned = steps(rng, amount, slip)
        if planned[-1][0] == "Send reminder" and moment >= datetime(2025, 12, 15):
            # The log ends only when the last unpaid invoice is overdue.
            planned[-1] = ("Send reminder", 31 * 24, "billing")
        for activity, hours, resource in planned:
            moment += timedelta(minutes=round(hours * 60))
            yield f"O-{1001 + number}", activity, moment, resource, region, amount


def live_events(rng):
    """Those up to the export, with what each payment brought: now and then too little."""
    for event in events(rng):
        _, activity, moment, _, _, amount = event
        paid = amount if rng.random() > 0.05 else round(amount * 0.98, 2)
        # The clocks of Amsterdam skip this hour.
        if moment <= EXPORTED and f"{moment:%F %H}" != "2025-03-30 02":
            yield *event, paid if activity == "Receive payment" else None


def with_queries(rng, log):
    """Half of the orders that are slow to ship were waiting for the customer."""
    before = None
    for event in log:
        case, activity, moment, _, *of_case, _ = event
        if activity == "Ship" and moment - before > timedelta(days=3) and rng.random() < 0.5:
            yield case, "Ask customer", before + timedelta(hours=3), "warehouse", *of_case, None
            yield case, "Get answer", moment - timedelta(hours=5), "warehouse", *of_case, None
        before = moment
        yield event


def write(name, columns, rows):
    with Path(__file__).with_name(name).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(sorted(rows, key=lambda event: event[2]))


if __name__ == "__main__":
    write("orders.csv", COLUMNS, events(random.Random(7)))
    live = with_queries(random.Random(3), live_events(random.Random(11)))
    write("live_orders.csv", [*COLUMNS, "paid"], live)
