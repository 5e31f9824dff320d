// The backorder cost that stands for a lost sale, so that one planner serves both.
// docs/empty-shelves-method.md derives it.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

// Where holding a unit more and losing a sale fewer balance.
struct LossBalance {
  double backorder_cost = 0;  // Gives the same level as the lost-sale cost.
  double risk = 0;            // The chance that a cycle ends short.

  // What a lost sale costs, over what `backorder_cost` charges for it.
  double cost_ratio = 1;
  // The spread of the stock at a cycle's end, over what it would be if every order waited.
  double spread_ratio = 1;
};

// For an item that loses sales: in one cycle, or in a cycle of its average demand.
LossBalance loss_balance(const Item& item, int cycle);
LossBalance usual_loss_balance(const Item& item);

// The b with which the cycle's level is set.
inline double planned_backorder_cost(const Item& item, int cycle) {
  return item.loses_sales() ? loss_balance(item, cycle).backorder_cost : item.backorder_cost;
}

// Sets the item's members that say what becomes of an unmet order. All others must be loaded.
void load_shortage(Item& item);

}  // namespace pws
