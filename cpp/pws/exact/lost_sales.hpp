// The dynamic program of one warehouse that loses what it cannot fill.
//
// A state is the stock on hand and each purchase on order. No best purchase raises their sum past
// a known ceiling, so the states are those of a simplex.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

class LostSalesProgram {
 public:
  // Throws for an item outside this model or past its limits. The item must outlast the program.
  LostSalesProgram(const Item& item, std::int64_t opening_level);

  // The least expected cost over the covered days, from the simulator's opening at that level.
  double solve();

  double states = 0;  // Summed over the days.

 private:
  int on_order_before(int day) const;
  bool buys_on(int day) const;
  double size(int purchases) const;

  // Each takes the cost to go one step back in time.
  void sell(int day);
  void receive();
  void buy();

  double opening() const;

  const Item& item_;
  int level_ = 0, ceiling_ = 0, purchases_ = 0;
  bool steady_ = true;  // Whether all cycles are alike.

  // The newest purchase is the outermost axis, and the stock on hand the innermost.
  std::vector<double> values_, next_;
  std::vector<double> cycle_chances_;
};

}  // namespace pws
