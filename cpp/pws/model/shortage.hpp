// The backorder cost that stands for a lost sale, so that one planner serves both.
// docs/empty-shelves-method.md derives it.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

// Where holding a unit more and losing a sale fewer balance.
struct LossBalance {
  double backorder_cost = 0;  // The one that gives the same level as the lost-sale cost.
  double risk = 0;            // The chance that a cycle ends short.
  double days_short = 1;      // The mean days of shortage in such a cycle.
};

// The balance of an item that loses sales, in one cycle or in a cycle of its average demand.
LossBalance loss_balance(const Item& item, int cycle);
LossBalance usual_loss_balance(const Item& item);

// The b with which the cycle's level is set.
inline double planned_backorder_cost(const Item& item, int cycle) {
  return item.loses_sales() ? loss_balance(item, cycle).backorder_cost : item.backorder_cost;
}

// Turns a cycle's cost and mean stock with orders waiting into an estimate of those with sales
// lost. `regional_safety_stock` is the regions' safety stock, which stays as it is.
void allow_for_losses(const Item& item, int cycle, double regional_safety_stock, double& cost,
                      double& stock);

// The units that the regions lose from a cycle's order to its end, whatever the primary holds.
std::int64_t lost_in_regions(const Item& item, int cycle);

// How long a short order that the region's stock just misses would have to wait.
double miss_days(const Region& region, Term short_daily);

// How many times over a regional unit earns its worth, by serving other regions too.
double pool_reach(const Item& item);

// The share of hold-back's price that remains where a stranded unit may be cross-shipped.
double stranding_harm(const Item& item);

// Whether every short order that the region misses goes express, while the primary has stock.
bool ships_express(const Item& item, const Region& region);

// Sets the item's members that say what becomes of an unmet order. All others must be loaded.
void load_shortage(Item& item);

}  // namespace pws
