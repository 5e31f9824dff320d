// The days on which a supplier or a warehouse works: days of the week, less closures.
#pragma once

#include <cstdint>
#include <span>

namespace pws {

inline constexpr int kWeekDays = 7, kYearDays = 365;
inline constexpr int kEveryDay = (1 << kWeekDays) - 1;

// The remainder that is never negative.
inline int modulo(int value, int divisor) { return (value % divisor + divisor) % divisor; }

struct Closure {
  std::int64_t first_day, end_day;
};

class OpenDays {
 public:
  OpenDays() = default;

  // `week` has a bit for each day worked, from Monday's, and day 0 is `weekday` days after a
  // Monday. The closures rise, and lie apart.
  OpenDays(int week, int weekday, std::span<const Closure> closures = {})
      : week_((week | week << kWeekDays) >> weekday & kEveryDay), closures_(closures) {}

  bool always() const { return week_ == kEveryDay && closures_.empty(); }
  bool open(int day) const { return from(day) == day; }

  // The first open day from `day` on, and the open day that is `count` of them later.
  int from(int day, int count = 0) const { return always() ? day + count : search(day, count); }

 private:
  int search(int day, int count) const;
  int worked_before(int day) const;
  int worked_day(int number) const;

  int week_ = kEveryDay;  // Bit 0 is day 0's.
  std::span<const Closure> closures_;
};

}  // namespace pws
