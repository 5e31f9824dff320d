// Every number that was fitted to simulation or chosen by judgement. Those that only steer a search
// or bound an error stay beside their algorithm. docs/policy.md explains the formulas.
//
// bench/levels/fit.py fits each `fitted` number, unless another script is named beside it.
// docs/levels.md gives the range that they cover. A `constexpr` number was chosen.
// Include this from .cpp files only, so that a new value rebuilds little.
#pragma once

#include "pws/model/fitted.hpp"

namespace pws::tuning {

// An uncertain lead time is cut off this many standard deviations from its mean.
inline constexpr double kLeadTimeDeviations = 4;

// What the balanced method changes, since stock cannot flow back (planning/balanced.cpp).
namespace balanced {
// A target's chance of falling short, in units of h0 / (b + h0): for a busy region, and what is
// added for one that sells nothing in a cycle and a lead time.
inline const double& kBusyShortfall = fitted("busy_shortfall", 0.04);
inline const double& kIdleShortfall = fitted("idle_shortfall", 0.4);
// At most this part of the regions' spare stock is stranded when the system runs short. Half as
// much is, if it takes kHalfStayDays to sell.
inline const double& kStranded = fitted("stranded", 0.26);
inline const double& kHalfStayDays = fitted("half_stay_days", 9.5);
// The extra weight of demand that no regional stock serves: it feels the loss of a unit most.
inline const double& kDirectWeight = fitted("direct_weight", 0.8);
// The regions have at most this multiple of the system's spare stock at the cycle's start.
inline const double& kOpeningSpare = fitted("opening_spare", 1.2);
// Up to this many units are added, since a unit too few costs far more than a unit too many.
inline const double& kMarginUnits = fitted("margin_units", 0.6);
}  // namespace balanced

// The price of sending a unit that cannot come back (allocation/).
namespace hold_back {
// Shortages fall in about this last part of a cycle.
inline const double& kCycleEnd = fitted("cycle_end", 0.5);
// Later days count for less, since a unit that is kept today is sent once the danger has passed.
inline const double& kLaterWeight = fitted("later_weight", 0.75);
// A unit goes unpriced if the region's demand passes it by this many standard deviations.
inline const double& kSureDeviations = fitted("sure_deviations", 0.25);
// The primary lasts this many days longer than its stock on hand alone would.
inline const double& kExtraDays = fitted("extra_days", 1.5);
// A unit's risk is summed over at most this multiple of the days that it should take to sell.
inline const double& kStaysCounted = fitted("stays_counted", 3);
// Under a dispatch lag, the primary keeps its own customers' day of demand and at most this many
// standard deviations more. From 1 to 3 the cost moves by about 2% at most.
inline const double& kReserveDeviations = fitted("reserve_deviations", 2);
// Prices worked out for each region and day. More would change little.
inline constexpr int kPricingRounds = 2;
}  // namespace hold_back

// A summary of hold-back, from which fill rates are projected (planning/service/).
namespace service {
// A unit's price while the primary has plenty, and the powers in it of h0 / (b + h0), of the other
// regions' share of demand and of the region's share of short demand.
inline const double& kUsualPrice = fitted("usual_price", 0.26);
inline const double& kShortfallPower = fitted("shortfall_power", 0.75);
inline const double& kOthersPower = fitted("others_power", 0.37);
inline const double& kShortSharePower = fitted("short_share_power", 0.15);
// The price of the primary's last unit, which falls with this power of the cycle's length.
inline const double& kLastPrice = fitted("last_price", 0.67);
inline const double& kCyclePower = fitted("cycle_power", 0.25);
// A unit that takes this part of a cycle to sell pays half the usual price.
inline const double& kHalfPriceStay = fitted("half_price_stay", 0.4);
// Hold-back sets in at this multiple of what the regions give up, plus so many standard deviations
// of a day's demand. kLowDays scales how long before the shortage that is.
inline const double& kLowSpare = fitted("low_spare", 1.4);
inline const double& kLowDeviations = fitted("low_deviations", 2.2);
inline const double& kLowDays = fitted("low_days", 2);
// A position lies this far above the point at which a unit's saving equals its price.
inline const double& kRoundUp = fitted("round_up", 0.66);
// A first transfer pack counts for this multiple of its worth, as prices vary from day to day.
inline const double& kFirstPackBonus = fitted("first_pack_bonus", 1.5);
// The odds that a first transfer pack is sent rise as this power of its worth over its price.
inline const double& kPackOddsPower = fitted("pack_odds_power", 3);
// A backlog reaches the class that ships last up to this part of a day sooner in a busy region,
// and half of that in one with kBusyLumps long orders a day.
inline const double& kBusyDays = fitted("busy_days", 0.1);
inline const double& kBusyLumps = fitted("busy_lumps", 3);
// The search aims this far below the share that may be late, to allow for the projection's error.
// That error is larger for an item that sells under kSlowRate units a day.
inline const double& kMargin = fitted("margin", 0.025);
inline const double& kSlowMargin = fitted("slow_margin", 0.1);
inline const double& kSlowRate = fitted("slow_rate", 1);
// A fill rate is out of reach once this part of its late units would be late at any level.
inline constexpr double kOutOfReach = 0.9;
}  // namespace service

// Under lost sales, a unit's holding cost grows with a power of one plus the lead time in cycles
// (model/shortage.cpp). With a risk r that a cycle ends short, that power is kCarry
// r^kCarryRiskPower sqrt(1 - r). bench/empty_shelves/fit.py fits these numbers.
namespace lost_sales {
inline const double& kCarry = fitted("lost_carry", 0.45);
inline const double& kCarryRiskPower = fitted("lost_carry_risk_power", 0.07);
// The part of its holding cost that a unit costs by being in a region and not at the primary.
inline const double& kRegionalLoss = fitted("lost_in_regions", 0.35);
}  // namespace lost_sales

// The items for which the formulas are shown to hold (correction/range.cpp). Others are simulated.
namespace range {
// Levels hold with no transfer pack, for up to this many regions that keep stock.
inline constexpr int kMostRegions = 5;
// Fill rates also need the demand that those regions' stock serves to be at most this part of the
// whole, that demand and the whole to be at most this lumpy, and at least so many orders a day.
inline constexpr double kMostExposedShare = 0.25, kMostExposedVmr = 5, kMostWholeVmr = 12;
inline constexpr double kLeastOrders = 0.2;
// With lost sales or express: the sum of the standard deviations of the regions' exposed demand,
// over that of all demand in a lead time and a cycle.
inline constexpr double kMostRegionalSpread = 0.45;
}  // namespace range

// The standard deviation of the formulas' error in a level: this part of the spread of the system's
// stock, and this part of what they allow for stranded stock (correction/shifts.cpp).
namespace doubt {
inline const double& kOfSpread = fitted("doubt_of_spread", 0.08);
inline const double& kOfStranded = fitted("doubt_of_stranded", 0.5);
}  // namespace doubt

// How long the correction simulates. These were chosen, and trade time for accuracy.
namespace correction {
// A level is first tried for so many days. More are simulated, up to kLevelDays in all, until the
// doubt should cost less than this share of the cost: for a plan, and for a fill rate's start.
inline constexpr double kFirstDays = 700, kLevelDays = 8000;
inline constexpr double kLevelLoss = 0.001, kStartLoss = 0.01;
// The search for a fill rate tries each level for kSearchDays. One is then simulated until its rate
// has this standard error, for up to kServiceDays.
inline constexpr double kSearchDays = 1400, kFillRateError = 0.002, kServiceDays = 20'000;
// It aims this far below the share that may be late.
inline constexpr double kFillRateMargin = 0.025;
}  // namespace correction

// What is worth a planner's look (operations/alerts.cpp): a shortage with this chance, and a
// position of this many times the level.
inline constexpr double kLikelyShortage = 0.5;
inline constexpr int kExcessFactor = 2;

}  // namespace pws::tuning
