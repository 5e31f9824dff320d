#include "pws/allocation/prices.hpp"

#include "pws/demand/quick_cumulative.hpp"
#include "pws/targets/kernel.hpp"

namespace pws {
namespace {

// Later days count for less, since a unit that is kept today is sent once the danger has passed.
constexpr float kLaterWeight = 0.75f;

// "Unsold" is asked of the unit, and "lasts" of the other regions' cover. A spare row fills a
// vector.
enum Row {
  kUnsoldNext,
  kUnsoldLater,
  kLastsLater,
  kSpare,
  kUnsold1,
  kUnsold2,
  kLasts1,
  kLasts2,
  kRows
};

template <bool kSafe>
void fill_prices(const PriceTerms terms, Quartet& four) {
  const Quartet::Demand &own = four.own, &others = four.others;
  QuickCumulative<kQuartet*(kSafe ? kUnsold1 : kRows)> chances;
  Quartet::Column stay, half;  // Days until the unit is sold, and half of those that count.
  const float a_day = 1 / terms.next;
  for (int i = 0; i < kQuartet; ++i) {
    const float position = four.position[i];
    const float left = terms.cover - four.usable[i] - (position + 1 - four.level[i]);
    const float cover = (left + std::abs(left)) / 2;
    const auto unsold = [&](Row row, float mean) {
      chances.ask(row * kQuartet + i, position, own.exposed[i] + mean, own.vmr[i],
                  own.lumps_a_unit[i]);
    };
    const auto lasts = [&](Row row, float units, float mean) {
      chances.ask(row * kQuartet + i, units, others.exposed[i] + mean, others.vmr[i],
                  others.lumps_a_unit[i]);
    };
    stay[i] = (position + four.lump[i]) * four.days_a_unit[i];
    unsold(kUnsoldNext, own.next[i]), unsold(kUnsoldLater, own.later[i]),
        unsold(kSpare, own.next[i]);
    // A guess at the delivery widens the demand and the cover alike.
    lasts(kLastsLater, cover + terms.delivery + terms.unknown,
          terms.into_tail * others.later[i] + terms.unknown);
    if constexpr (!kSafe) {
      half[i] = std::min(terms.next - 1, 3 * stay[i]) / 2;
      const float early = (0.5f + 0.5f * half[i]) * a_day, late = (0.5f + 1.5f * half[i]) * a_day;
      unsold(kUnsold1, early * own.next[i]), unsold(kUnsold2, late * own.next[i]);
      lasts(kLasts1, cover, early * others.next[i]), lasts(kLasts2, cover, late * others.next[i]);
    }
  }
  chances.answer();

  for (int i = 0; i < kQuartet; ++i) {
    const auto chance = [&](Row row) { return chances[row * kQuartet + i]; };
    // While the orders already placed must last, the chance of a shortage follows from their size.
    // After that it is the usual one.
    const float sold_between = chance(kUnsoldNext) - chance(kUnsoldLater);
    const float later = sold_between * (1 - chance(kLastsLater)) * terms.tail_share +
                        chance(kUnsoldLater) * terms.usual;
    four.price[i] = kLaterWeight * later * stay[i] / (1 + stay[i]);
    if constexpr (!kSafe) {
      // The chance of a shortage elsewhere, averaged over today and the days that the unit is
      // unsold.
      const float first = half[i] * chance(kUnsold1), second = half[i] * chance(kUnsold2);
      const float missed = first * (1 - chance(kLasts1)) + second * (1 - chance(kLasts2));
      four.price[i] += missed / (1 + first + second);
    }
  }
}

void portable_prices(const PriceTerms& terms, Quartet& four) {
  terms.safe ? fill_prices<true>(terms, four) : fill_prices<false>(terms, four);
}

#ifdef PWS_X86_KERNELS
[[gnu::target("avx2"), gnu::flatten]] void avx2_prices(const PriceTerms& terms, Quartet& four) {
  terms.safe ? fill_prices<true>(terms, four) : fill_prices<false>(terms, four);
}

[[gnu::target("avx512f,avx512dq,avx512vl"), gnu::flatten]] void avx512_prices(
    const PriceTerms& terms, Quartet& four) {
  terms.safe ? fill_prices<true>(terms, four) : fill_prices<false>(terms, four);
}
#endif

}  // namespace

Pricing pricing() {
#ifdef PWS_X86_KERNELS
  if (instruction_set() == "avx512") return avx512_prices;
  if (instruction_set() == "avx2") return avx2_prices;
#endif
  return portable_prices;
}

}  // namespace pws
