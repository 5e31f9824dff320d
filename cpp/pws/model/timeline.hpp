// When things happen. No other file adds a lead time, a transit time or a wait to a day.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pws/model/catalogue.hpp"

namespace pws {

enum DemandClass { kShort, kLong };
inline constexpr DemandClass kClasses[] = {kShort, kLong};

// The days in the life of a customer's order. It is placed, the transfers see it after the dispatch
// lag, its unit leaves the primary and lands in the region, and it is due out of there.
class RegionTimeline {
 public:
  // A wait at the primary counts up to `longest_wait` days, but is never less than the lag.
  void load(const Catalogue& catalogue, std::int64_t primary, int region, int longest_wait);

  int transit_days() const { return transit_; }
  int landing_day(int sent_day) const { return sent_day + transit_; }

  // A return takes as long as a transfer, unless the network says otherwise.
  int return_days() const { return return_; }
  int return_day(int sent_day) const { return sent_day + return_; }

  int lag_days() const { return lag_; }
  int seen_day(int placed_day) const { return placed_day + lag_; }

  int leave_day(int placed_day, DemandClass kind) const { return placed_day + wait_[kind]; }
  int placed_day(int leave_day, DemandClass kind) const { return leave_day - wait_[kind]; }
  int due_day(int placed_day, DemandClass kind) const { return placed_day + promise_[kind]; }

  // The day on which the unit of an order that is due on `due_day` must leave.
  int leave_by(int due_day, DemandClass kind) const {
    return leave_day(due_day - promise_[kind], kind);
  }

  // The days of short demand that the region's own stock must cover after the allocation of `day`.
  // A region that has idle days holds stock for them, and so counts at least one.
  int exposure_days() const { return std::max<int>(exposure_, has_idle_days()); }
  int first_exposed_day(int day) const { return placed_day(day, kShort) + 1; }

  // No transfer leaves on an idle day. Orders fall due as on any other, so the last transfer before
  // such days must also bring all that would have left on them.
  bool has_idle_days() const { return !dispatch_.always(); }
  bool dispatches(int day) const { return dispatch_.open(day); }
  int next_dispatch(int day) const { return dispatch_.from(day); }
  int idle_days_after(int day) const {
    return dispatches(day) ? dispatch_.from(day + 1) - day - 1 : 0;
  }
  int daily_exposure_days() const { return exposure_; }
  void dispatch_daily() { dispatch_ = {}; }

  // A region that is exposed for one day, to read a series that has summed each day's exposure.
  static const RegionTimeline& one_day();

  // Of two orders that are due on one day, the one that was placed earlier ships first.
  DemandClass ships_first() const { return promise_[kLong] > promise_[kShort] ? kLong : kShort; }

  int wait_days(DemandClass kind) const { return wait_[kind]; }
  bool any_wait() const { return wait_[kShort] > 0 || wait_[kLong] > 0; }

  bool served = true;  // Whether the item's primary serves the region.

 private:
  int transit_ = 0, lag_ = 0, exposure_ = 0, return_ = 0;
  int wait_[2] = {}, promise_[2] = {};  // By class: days from placing to leaving, and to being due.
  OpenDays dispatch_;
};

// For a transit time that is a mean over regions: the day on which a transfer lands, and the share
// of it that lands a day later.
inline std::pair<int, double> mean_landing_day(int sent_day, double transit_days) {
  const int whole = static_cast<int>(transit_days);
  return {sent_day + whole, transit_days - whole};
}

// When an item's purchases are ordered, and when they arrive.
//
// An uncertain lead time is a normal variable, rounded to whole days and at least zero. Each order
// draws its own, but none overtakes an earlier one.
//
// A lead time counts the supplier's open days, and a delivery waits for the primary to open. An
// order moves forward to a day that the supplier's items share, and then to an open one. Of orders
// that would arrive together, only the last is placed.
class Timeline {
 public:
  void load_lead_time(const Catalogue& catalogue, std::int64_t item);
  void load_order_days(const Catalogue& catalogue, std::int64_t item, int exposure);

  // When an order is promised for, and the last day on which to order for that day or sooner.
  int arrival_of(int order_day) const { return arrival(order_day, lead_days_); }
  int order_day_for(int arrival_day) const { return last_order_day(arrival_day, lead_days_); }

  bool supplier_open(int day) const { return supplier_.open(day); }
  int receiving_day(int delivery_day) const { return primary_.from(delivery_day); }
  bool has_listed_order_days() const { return !listed_.empty(); }

  // The earliest and latest days on which an order can arrive, and a day drawn with a uniform
  // random number.
  int earliest_arrival(int order_day) const { return arrival(order_day, shortest_lead_); }
  int latest_arrival(int order_day) const { return arrival(order_day, longest_lead()); }
  int drawn_arrival(int order_day, double uniform) const;

  // Whatever was ordered before this has arrived before `day`, however late the supplier was.
  int oldest_open_order_day(int day) const { return last_order_day(day, longest_lead()); }

  // The chance that one order is in by `day`, and that a cycle's order and all before it are.
  double arrived_by(int order_day, int day) const;
  double cycle_arrived_by(int cycle, int day) const;

  bool lead_time_varies() const { return lead_days_sd_ > 0; }

  // For rules of thumb, which need a length of time and not a day.
  int usual_lead_days() const { return lead_days_; }
  double lead_days_sd() const { return lead_days_sd_; }

  // A longer wait would let a purchase count a customer's order that its cycle does not serve.
  int longest_wait() const { return lead_days_ + 1; }

  // The first day by which all that was placed before `order_day` has had to leave the primary,
  // however long the dispatch lag. It is after the order's arrival only if the lag passes
  // longest_wait().
  int lag_ends(int order_day) const { return order_day + longest_lag - 1; }

  // A cycle covers the days from its order's arrival up to the next one's.
  int cycles() const { return static_cast<int>(order_days.size()) - 1; }
  int covered_days(int cycle) const { return arrival_day(cycle + 1) - arrival_day(cycle); }
  int cycle_days(int cycle) const { return order_days[cycle + 1] - order_days[cycle]; }
  double usual_cycle_days() const {
    return static_cast<double>(order_days.back() - order_days[0]) / std::max(cycles(), 1);
  }
  int arrival_day(int cycle) const { return arrival_of(order_days[cycle]); }

  // The last planned cycle that is ordered by `day`, or else the first.
  int cycle_on(int day) const;

  // Before its first order, an item is taken to have been ordered at its first cycle's interval.
  bool is_order_day(int day) const;

  // The first order day after `day`. The first and last cycles' intervals continue beyond the
  // planned orders.
  int order_after(int day) const;

  // Whether the calendar has an order on `day` for which the forecast is too short.
  bool is_unplanned_order_day(int day) const;

  // Targets can be set for days 0 ... target_days()-1: later ones look past the forecast.
  int target_days() const { return std::max(days - longest_exposure, 0); }

  // The end of the days that a delivery can cover if it comes as late as it can.
  int days_with_delay() const {
    return std::max(days + longest_lead() - lead_days_, latest_arrival(order_days.back()));
  }

  // The day whose forecast stands for `day`. Past the forecast's end, its last week repeats.
  int forecast_day(int day) const {
    if (day < days) return std::max(day, 0);
    const int week = std::min(kWeekDays, days);
    return days - week + (day - days) % week;
  }

  int days = 0;                               // The forecast's length.
  int days_needed = 0;                        // The forecast that the first cycle needs.
  int longest_exposure = 0, longest_lag = 0;  // The most of any region.

  // The order day of each cycle that the forecast reaches, and then that of the next order.
  std::vector<int> order_days;

 private:
  int longest_lead() const { return shortest_lead_ + static_cast<int>(lead_chances_.size()); }
  int arrival(int order_day, int lead) const {
    return closes_ ? primary_.from(supplier_.from(order_day, lead)) : order_day + lead;
  }
  int last_order_day(int arrival_day, int lead) const {
    return closes_ ? search_order_day(arrival_day, lead) : arrival_day - lead;
  }
  int search_order_day(int arrival_day, int lead) const;

  // The item's own order days, continued both ways, and where the calendars move them.
  int own_day(int number) const;
  int moved(int own_day) const;
  int moved_after(int day) const;
  int placed_after(int day) const;
  void load_moved_order_days();

  OpenDays supplier_, primary_;
  bool closes_ = false, moves_ = false;
  int first_ = 0, cycle_ = 0, base_day_ = 0, base_days_ = 1;
  int lead_days_ = 0, shortest_lead_ = 0;
  double lead_days_sd_ = 0;
  std::vector<double> lead_chances_;      // P(lead time <= shortest_lead_ + i).
  std::span<const std::int64_t> listed_;  // The item's own calendar, if it has one.
};

}  // namespace pws
