// The expected cost of each position at which one day's purchase could leave an item.
//
// The planner's F prices one cycle at a level. Buying past the level costs in later cycles too, and
// a simulation asks for many positions on every order day. So this is a quick form of the
// look-ahead cost W, for one pooled stock. docs/suppliers-method.md derives it.
#pragma once

#include "pws/buying/terms.hpp"
#include "pws/demand/approximation.hpp"

namespace pws {

class PositionCost {
 public:
  // `level` is that of the last cycle ordered by `day`, or else of the first. The item and the
  // terms must stay in place until the next call.
  void load(const Item& item, const BuyingTerms& terms, int day, std::int64_t level);

  // The cost of holding and lateness from the arrival of today's order up to that of the next.
  double this_cycle(std::int64_t position);

  // What this cycle costs more at `position` than with `units` more. The curve is moved up to the
  // level for this, so that whatever the level was raised for is not given up lightly.
  double going_without(std::int64_t position, std::int64_t units) {
    return this_cycle(position - shift_) - this_cycle(position + units - shift_);
  }

  // The cost of holding what is above the level in later cycles, and of writing off what never
  // sells.
  double later(std::int64_t position);

  double total(std::int64_t position) { return this_cycle(position) + later(position); }

  // The units that will not have sold by the horizon, and the cost of those that will be missing
  // by then if nothing more is bought.
  double unsold(std::int64_t position);
  double never_buying(std::int64_t position);

  // The mean demand from today up to the next order day.
  double cycle_demand() { return placed(day_, next_order_); }

  // Whether a limit on stock has room for these units beyond the plan's, for as long as they last.
  bool has_room_for(std::int64_t extra);

 private:
  // One later cycle or more, in which each unit of today's position above `absorbed` costs `cost`.
  struct Stage {
    Approximation absorbed;
    double mean, deviation, cost;
    double surely_above;  // The least position tried that is surely above `absorbed`.
  };

  void load_mix(int day);
  void load_cover(int order_day, int next_order);
  double covered(int day);
  const Approximation& cover(int days_back);
  void fit_to_level(std::int64_t level);
  double days_short(std::int64_t position);
  double units_short(double position);
  bool add_stage();
  double holding_cost(int first, int end, double cycles) const;
  double placed(double first, double end) { return placed_before(end) - placed_before(first); }
  double placed_before(double day) {
    const double offset = std::max(day - origin_, 0.0);
    const auto whole = static_cast<int>(offset);
    while (std::ssize(placed_) < whole + 2) read_on();
    return placed_[whole] + (offset - whole) * (placed_[whole + 1] - placed_[whole]);
  }
  void read_on();

  const Item* item_ = nullptr;
  const BuyingTerms* terms_ = nullptr;
  int day_ = 0, next_order_ = 0, horizon_ = 0;
  double vmr_ = 1;
  double reach_ = 0;     // A day's stock answers for the demand placed up to this many days later.
  double unpooled_ = 0;  // The variance that is added because regions cannot share their stock.

  int origin_ = 0;
  std::vector<double> placed_;  // The mean demand from `origin_` up to each day, as far as needed.

  // The demand that the position must meet on each covered day, from the last back as far as
  // needed.
  std::vector<Approximation> cover_;
  int cover_start_ = 0, cover_end_ = 0, cover_days_ = 0;
  double cover_sum_ = 0, cover_last_ = 0;  // The sum of its means, and the last of them.
  double ample_ = 0;                       // The least position tried that is never short.
  double holding_ = 0, late_ = 0;          // The costs of a unit for a day.
  std::int64_t shift_ = 0;  // The units of the level that a pooled stock would not need.

  // A later cycle whose demand is `usual_cover_` charges for the stock that is more than `margin_`
  // above it. `blur_` is that threshold's standard deviation.
  double margin_ = 0, blur_ = 0, usual_cover_ = 0;
  std::vector<Stage> stages_;
  int staged_until_ = 0;
};

}  // namespace pws
