// Every number that was fitted to simulation or chosen by judgement. Those that only steer a search
// or bound an error stay beside their algorithm. docs/policy.md explains the formulas.
#pragma once

namespace pws::tuning {

// An uncertain lead time is cut off this many standard deviations from its mean.
inline constexpr double kLeadTimeDeviations = 4;

// What the balanced method changes, since stock cannot flow back (planning/balanced.cpp).
namespace balanced {
// A target's chance of falling short, in units of h0 / (b + h0): for a busy region, and what is
// added for one that sells nothing in a cycle and a lead time.
inline constexpr double kBusyShortfall = 0.04, kIdleShortfall = 0.4;
// At most this part of the regions' spare stock is stranded when the system runs short. Half as
// much is, if it takes kHalfStayDays to sell.
inline constexpr double kStranded = 0.26, kHalfStayDays = 9.5;
// The extra weight of demand that no regional stock serves: it feels the loss of a unit most.
inline constexpr double kDirectWeight = 0.8;
// The regions have at most this multiple of the system's spare stock at the cycle's start.
inline constexpr double kOpeningSpare = 1.2;
// Up to this many units are added, since a unit too few costs far more than a unit too many.
inline constexpr double kMarginUnits = 0.6;
// A region gets a transfer pack half the time if its units' chance of being needed is this
// multiple of h0 / (b + h0). Then at most kPackStranded of its half pack extra is stranded, and
// half as much if that takes kPackHalfStayCycles to sell.
inline constexpr double kPackWorthSending = 0.55, kPackStranded = 0.8, kPackHalfStayCycles = 0.7;
}  // namespace balanced

// The odds that a first transfer pack is sent rise as this power of its worth over its price.
inline constexpr double kPackOddsPower = 3;

// The price of sending a unit that cannot come back (allocation/).
namespace hold_back {
// Shortages fall in about this last part of a cycle.
inline constexpr float kCycleEnd = 0.5f;
// Later days count for less, since a unit that is kept today is sent once the danger has passed.
inline constexpr float kLaterWeight = 0.75f;
// A unit goes unpriced if the region's demand passes it by this many standard deviations.
inline constexpr double kSureDeviations = 0.25;
// The primary lasts this many days longer than its stock on hand alone would.
inline constexpr float kExtraDays = 1.5f;
// A unit's risk is summed over at most this multiple of the days that it should take to sell.
inline constexpr float kStaysCounted = 3;
// Under a dispatch lag, the primary keeps its own customers' day of demand and at most this many
// standard deviations more. From 1 to 3 the cost moves by about 2% at most.
inline constexpr double kReserveDeviations = 2;
// Prices worked out for each region and day. More would change little.
inline constexpr int kPricingRounds = 2;
}  // namespace hold_back

// A summary of hold-back, from which fill rates are projected (planning/service/). It was fitted to
// the simulated fill rates of 1,120 random items; bench/terms.py checks it on others.
namespace service {
// A unit's price while the primary has plenty, and the powers in it of h0 / (b + h0), of the other
// regions' share of demand and of the region's share of short demand.
inline constexpr double kUsualPrice = 0.26;
inline constexpr double kShortfallPower = 0.75, kOthersPower = 0.37, kShortSharePower = 0.15;
// The price of the primary's last unit, which falls with this power of the cycle's length.
inline constexpr double kLastPrice = 0.67, kCyclePower = 0.25;
// A unit that takes this part of a cycle to sell pays half the usual price.
inline constexpr double kHalfPriceStay = 0.4;
// Hold-back sets in at this multiple of what the regions give up, plus so many standard deviations
// of a day's demand. kLowDays scales how long before the shortage that is.
inline constexpr double kLowSpare = 1.4, kLowDeviations = 2.2, kLowDays = 2;
// A position lies this far above the point at which a unit's saving equals its price.
inline constexpr double kRoundUp = 0.66;
// A first transfer pack counts for this multiple of its worth, as prices vary from day to day.
inline constexpr double kFirstPackBonus = 1.5;
// A backlog reaches the class that ships last up to this part of a day sooner in a busy region,
// and half of that in one with kBusyLumps long orders a day.
inline constexpr double kBusyDays = 0.1, kBusyLumps = 3;
// The search aims this far below the share that may be late, to allow for the projection's error.
// That error is larger for an item that sells under kSlowRate units a day.
inline constexpr double kMargin = 0.025, kSlowMargin = 0.1, kSlowRate = 1;
// A fill rate is out of reach once this part of its late units would be late at any level.
inline constexpr double kOutOfReach = 0.9;
}  // namespace service

// What is worth a planner's look (operations/alerts.cpp): a shortage with this chance, and a
// position of this many times the level.
inline constexpr double kLikelyShortage = 0.5;
inline constexpr int kExcessFactor = 2;

}  // namespace pws::tuning
