// One cycle of one item: its cost F(y), F's slope, and its myopic level.
#pragma once

#include <memory>

#include "pws/targets/kernel.hpp"

namespace pws {

// A quick solution keeps each cost within 1e-8 relative. Where that leaves a level in doubt, the
// item is solved again in full, as far as doubles allow. A rough one is for the trials of a search:
// a level is very rarely a unit out.
enum class Accuracy { kRough, kQuick, kFull };

// What a limit on stock adds to the holding cost: a price by primary and day, times an item's
// weight.
struct StockPrice {
  Field price, weight;
};

class Cycle {
 public:
  // The item must stay in place until the next call.
  void load_item(const Item& item, Accuracy accuracy, const StockPrice& price = {});

  // F leaves out any covered day before `from_day`.
  void load(int cycle, int from_day = 0);

  // The least minimiser of F. Also fills the summary's level and density.
  std::int64_t myopic_level();

  // F(y + 1) - F(y), where `days_short` days are expected to be short at y.
  double slope(double days_short) const { return fall_per_day_ * (allowed_ - days_short); }
  double slope_at(std::int64_t y) { return slope(days_short(y).at); }

  // Writes the slope at each level from `first` on.
  void slopes_from(std::int64_t first, std::span<double> slopes) {
    kernel_->days_short(first, slopes);
    for (double& value : slopes) value = slope(value);
  }

  // The slopes below and at the myopic level.
  double slope_before() const { return slope(at_level_.below); }
  double slope_after() const { return slope(at_level_.at); }

  // A bound on the error in a slope, for each day that it spans.
  double slope_error_per_day() const { return 30 * tolerance_ * fall_per_day_; }

  DaysShort days_short(std::int64_t y) { return kernel_->days_short(y); }
  Outcome outcome(std::int64_t y) { return kernel_->outcome(y); }

  Accuracy accuracy() const { return accuracy_; }
  const CycleSummary& summary() const { return summary_; }
  const DemandProfile& profile() const { return profile_; }
  const Item& item() const { return *item_; }
  double holding_cost() const { return holding_cost_; }

  // The mean of X on the last day that the cycle covers when deliveries are on time.
  double expected_demand();

  // A cheap lower bound on any cycle's myopic level.
  double level_at_least(int cycle);

  // All the demand placed from a cycle's order up to the next one.
  std::span<const Term> demand_between_orders(int cycle);

 private:
  CoveredDays covered(int cycle, int from_day);
  Term leaving(int cycle, int day);
  double surcharge(int cycle) const;

  std::unique_ptr<Kernel> kernel_ = make_kernel();
  const Item* item_ = nullptr;
  Accuracy accuracy_ = Accuracy::kQuick;
  StockPrice price_;
  DemandProfile profile_;
  CycleSummary summary_;
  DaysShort at_level_;
  double tolerance_ = 0, holding_cost_ = 0;
  double fall_per_day_ = 0;   // b + h0: what a unit saves on a day that would be short.
  double allowed_ = 0;        // The days short at which F's slope is zero.
  double safety_factor_ = 0;  // That of the last level found, from which a search starts.
  std::vector<double> weights_, ratios_, means_;
  std::vector<Term> terms_;
};

}  // namespace pws
