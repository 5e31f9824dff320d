// An item as if all its stock lay in one warehouse, and every order waited. For one warehouse that
// is the truth. For a network it is the part of the truth that has a formula.
#pragma once

#include "pws/demand/shortfall.hpp"
#include "pws/targets/demand_profile.hpp"

namespace pws {

class Pool {
 public:
  // One evening as a cycle sees it.
  struct Evening {
    int day = 0;
    double covered = 0;  // The chance that the cycle's order is in, and the next is not.
    double closing = 0;  // That chance less the next day's: what a unit owed adds to those late.
    Shortfall demand;    // X
  };

  // Without `daily`, only the evenings that `late` needs are kept. The item must stay in place.
  void load(const Item& item, bool daily);

  // Rounding up a purchase leaves the position even over this many units: a case pack, or a minimum
  // order that is seldom passed.
  std::int64_t lot() const { return lot_; }

  // The mean position after each order, before rounding up to a lot: the level, and what earlier
  // cycles leave above it. `stranded` is taken off for stock that cannot serve everyone.
  void positions(std::span<const std::int64_t> levels, double stranded,
                 std::vector<double>& out) const;

  // The units that fall due late in a cycle, and the days that units are late.
  double late(int cycle, double position) const { return sum(cycle, position, &Evening::closing); }
  double backlog(int cycle, double position) const {
    return sum(cycle, position, &Evening::covered);
  }

  // The share of all units that fall due late.
  double late_share(std::span<const std::int64_t> levels, double stranded) const;

  std::span<const Evening> evenings(int cycle) const {
    return std::span(evenings_).subspan(starts_[cycle], starts_[cycle + 1] - starts_[cycle]);
  }

 private:
  double sum(int cycle, double position, double Evening::* weight) const;

  DemandProfile profile_;
  std::int64_t lot_ = 1;
  double due_ = 0;
  std::vector<Evening> evenings_;
  std::vector<std::size_t> starts_;  // Each cycle's first evening, and then the end.
  std::vector<Term> placed_;         // From each cycle's order up to the next.
  std::vector<double> ratios_, means_;
  std::vector<Term> terms_;
  mutable std::vector<double> positions_;
};

}  // namespace pws
