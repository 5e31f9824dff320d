#include "pws/model/open_days.hpp"

#include <algorithm>
#include <bit>

namespace pws {

int OpenDays::search(int day, int count) const {
  int number = worked_before(day) + count;
  auto closure = std::ranges::upper_bound(closures_, day, {}, &Closure::end_day);
  for (; closure != closures_.end() && closure->first_day <= worked_day(number); ++closure) {
    number += worked_before(static_cast<int>(closure->end_day)) -
              worked_before(std::max(static_cast<int>(closure->first_day), day));
  }
  return worked_day(number);
}

// Working days are numbered from day 0, as if there were no closures.
int OpenDays::worked_before(int day) const {
  const auto week = static_cast<unsigned>(week_);
  const int odd = modulo(day, kWeekDays);
  return (day - odd) / kWeekDays * std::popcount(week) + std::popcount(week & ((1u << odd) - 1));
}

int OpenDays::worked_day(int number) const {
  auto week = static_cast<unsigned>(week_);
  const int each = std::popcount(week), odd = modulo(number, each);
  for (int passed = 0; passed < odd; ++passed) week &= week - 1;
  return (number - odd) / each * kWeekDays + std::countr_zero(week);
}

}  // namespace pws
