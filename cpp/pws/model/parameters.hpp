// Every number that was fitted to simulation or chosen by judgement. Those that only steer a search
// or bound an error stay beside their algorithm. docs/policy.md explains the formulas, and
// docs/levels.md gives the range of items over which they were fitted.
#pragma once

namespace pws {

// The balanced method allows for stock that cannot flow back from a region (planning/balanced.cpp).
struct BalancedParameters {
  // The chance that a regional target falls short, in units of h0 / (b + h0). The first is for a
  // busy region, and the second is added for one that sells nothing in a cycle and a lead time.
  double busy_shortfall = 0.04, idle_shortfall = 0.4;
  // When the system runs short, at most this share of the regions' safety stock is stranded. Half
  // as much is stranded if that stock takes `half_stay_days` to sell.
  double stranded = 0.26, half_stay_days = 9.5;
  // The extra weight of demand that no regional stock serves, which feels the loss of a unit most.
  double direct_weight = 0.8;
  // The regions' safety stock is at most this multiple of the system's surplus as the cycle opens.
  double opening_surplus = 1.2;
  // Up to this many units are added, since a unit too few costs far more than a unit too many.
  double margin_units = 0.6;
};

// Hold-back allocation puts a price on sending a unit that cannot come back (allocation/).
struct HoldBackParameters {
  // Shortages fall in about this last share of a cycle.
  double cycle_end = 0.5;
  // Later days count for less, since a unit that is kept today is sent once the danger has passed.
  double later_weight = 0.75;
  // A unit has no price if the region's demand passes it by this many standard deviations.
  double sure_deviations = 0.25;
  // The primary lasts this many days longer than its stock on hand alone would.
  double extra_days = 1.5;
  // A unit's risk is summed over at most this multiple of the days that it should take to sell.
  double stays_counted = 3;
  // Under a dispatch lag, the primary keeps its own customers' day of demand and at most this many
  // standard deviations more. From 1 to 3 the cost moves by about 2% at most.
  double reserve_deviations = 2;
};

// Lost sales are planned through an equivalent backorder cost (model/shortage.cpp).
struct LostSalesParameters {
  // A unit's holding cost grows with a power of one plus the lead time in cycles. With a risk r
  // that a cycle ends short, that power is lost_carry r^lost_carry_risk_power sqrt(1 - r).
  double lost_carry = 0.45, lost_carry_risk_power = 0.07;
  // The share of its holding cost that a unit costs by being in a region and not at the primary.
  double lost_in_regions = 0.35;
};

// The standard deviation of the formulas' error in a level (correction/shifts.cpp).
struct LevelErrorParameters {
  // Its parts are a share of the spread of the system's stock, and a share of what the formulas
  // allow for stranded stock.
  double error_of_spread = 0.08, error_of_stranded = 0.5;
};

// The fitted numbers. A Catalogue carries them to every routine. bench/empty_shelves/fit.py fits
// those of lost sales, and bench/levels/fit.py the rest.
struct Parameters {
  BalancedParameters balanced;
  HoldBackParameters hold_back;
  LostSalesParameters lost_sales;
  LevelErrorParameters level_error;
};

// The numbers below were chosen by judgement.

// An uncertain lead time is cut off this many standard deviations from its mean.
inline constexpr double kLeadTimeDeviations = 4;

// Hold-back works out this many prices for each region and day. More would change little.
inline constexpr int kPricingRounds = 2;

// How long a level is simulated. It is first tried for kFirstDays. More are added, up to kLevelDays
// in all, until the remaining error should cost less than kLevelLoss of the cost.
namespace trial_length {
inline constexpr double kFirstDays = 700, kLevelDays = 8000, kLevelLoss = 0.001;
}

// A return is worth a line if it gains the cost of returning so many more units, and that of
// holding a unit for so many days. It waits until the shortage that it prevents would cost this
// part of its own cost in a day.
inline constexpr double kReturnLineUnits = 1, kReturnLineDays = 1, kReturnPatience = 0.1;

// Stranded stock is worth moving by hand if that saves the holding of the whole level for so many
// days, and that of so many units for a year.
inline constexpr double kStrandedDays = 28, kStrandedUnits = 2;

// What is worth a planner's look (operations/alerts.cpp): a shortage with this chance, and a
// position of this many times the level.
inline constexpr double kLikelyShortage = 0.5;
inline constexpr int kExcessFactor = 2;

}  // namespace pws
