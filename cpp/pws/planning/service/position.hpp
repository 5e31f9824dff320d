// The system's position after each order. It is above the level where the last cycle left more
// than that (the carry-over), and where the purchase was rounded up (the overshoot).
#pragma once

#include <array>

#include "pws/demand/approximation.hpp"
#include "pws/planning/planner.hpp"

namespace pws {

class PositionAfterOrder {
 public:
  void open(const Item& item, const CyclePlan& plan);

  // Moves on to the next order, with `demand` placed since the last.
  void advance(const Cumulants& demand, const CyclePlan& plan);

  double mean() const { return level_ + carry_.mean + overshoot_.mean; }

  // How far `wanted` + `more` is above the position, and the same with `further` on top. It is
  // quickest if `spread`, which it works in, was last used for the same `wanted`.
  std::array<Excess, 2> shortfalls(const Cumulants& wanted, double more, double further,
                                   Approximation& spread) const;

 private:
  // One value that the carry-over may take.
  struct Point {
    double units = 0, chance = 0;
  };

  void clear_carry() {
    points_ = {{{0, 1}}};
    carry_ = {};
  }
  void add_range(const Cumulants& need, double more, double further, double units, double weight,
                 Approximation& spread, std::array<Excess, 2>& sums) const;

  double level_ = 0, pack_ = 1;
  Overshoot overshoot_;
  // The carry-over is zero, or one of two values that have its mean and variance when it is not.
  std::array<Point, 3> points_;
  Cumulants carry_;
};

}  // namespace pws
