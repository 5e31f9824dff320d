#include "pws/allocation/prices.hpp"

#include "pws/demand/quick_cumulative.hpp"
#include "pws/runtime/instruction_set.hpp"

namespace pws {
namespace {

// Chances that a price needs: that the unit is still unsold, or that the other regions' cover
// lasts, at the next delivery, later, or at two days before it. The early ones matter only if the
// primary may run out. kPadding is never read: it rounds the first three up to whole registers.
enum Question { kUnsoldNext, kUnsoldLater, kLastsLater, kPadding };
enum EarlyQuestion { kUnsold1 = kPadding + 1, kUnsold2, kLasts1, kLasts2, kQuestions };

template <bool kSafe>
void price_quartet(const PriceInputs inputs, Quartet& quartet) {
  const Quartet::Demand &own = quartet.own, &others = quartet.others;
  QuickCumulative<kQuartet*(kSafe ? kUnsold1 : kQuestions)> chances;
  Quartet::Column stay, half;  // Days until the unit is sold, and half of those that count.
  const float a_day = 1 / inputs.next;
  for (int i = 0; i < kQuartet; ++i) {
    const float position = quartet.position[i];
    const float left = inputs.cover - quartet.usable[i] - (position + 1 - quartet.held[i]);
    const float cover = (left + std::abs(left)) / 2;
    const auto unsold = [&](int question, float mean) {
      chances.ask(question * kQuartet + i, position, own.exposed[i] + mean, own.vmr[i],
                  own.lumps_a_unit[i]);
    };
    const auto lasts = [&](int question, float units, float mean) {
      chances.ask(question * kQuartet + i, units, others.exposed[i] + mean, others.vmr[i],
                  others.lumps_a_unit[i]);
    };
    stay[i] = (position + quartet.lump[i]) * quartet.days_a_unit[i];
    unsold(kUnsoldNext, own.next[i]);
    unsold(kUnsoldLater, own.later[i]);
    unsold(kPadding, own.next[i]);
    // A guess at the delivery widens the demand and the cover alike.
    lasts(kLastsLater, cover + inputs.delivery + inputs.unknown,
          inputs.into_tail * others.later[i] + inputs.unknown);
    if constexpr (!kSafe) {
      half[i] = std::min(inputs.next - 1, inputs.stays_counted * stay[i]) / 2;
      const float early = (0.5f + 0.5f * half[i]) * a_day, late = (0.5f + 1.5f * half[i]) * a_day;
      unsold(kUnsold1, early * own.next[i]);
      unsold(kUnsold2, late * own.next[i]);
      lasts(kLasts1, cover, early * others.next[i]);
      lasts(kLasts2, cover, late * others.next[i]);
    }
  }
  chances.answer();

  for (int i = 0; i < kQuartet; ++i) {
    const auto chance = [&](int question) { return chances[question * kQuartet + i]; };
    // While the orders already placed must last, the chance of a shortage follows from their size.
    // After that it is the usual one.
    const float sold_between = chance(kUnsoldNext) - chance(kUnsoldLater);
    const float later = sold_between * (1 - chance(kLastsLater)) * inputs.tail_share +
                        chance(kUnsoldLater) * inputs.usual;
    quartet.price[i] = inputs.later_weight * later * stay[i] / (1 + stay[i]);
    if constexpr (!kSafe) {
      // The chance of a shortage elsewhere, averaged over today and the days that the unit is
      // unsold.
      const float first = half[i] * chance(kUnsold1), second = half[i] * chance(kUnsold2);
      const float missed = first * (1 - chance(kLasts1)) + second * (1 - chance(kLasts2));
      quartet.price[i] += missed / (1 + first + second);
    }
  }
}

void price(const PriceInputs& inputs, Quartet& quartet) {
  inputs.safe ? price_quartet<true>(inputs, quartet) : price_quartet<false>(inputs, quartet);
}

#ifdef PWS_X86_KERNELS
[[gnu::target("avx2"), gnu::flatten]] void price_avx2(const PriceInputs& inputs, Quartet& quartet) {
  price(inputs, quartet);
}

[[gnu::target(PWS_AVX512_FEATURES), gnu::flatten]] void price_avx512(const PriceInputs& inputs,
                                                                     Quartet& quartet) {
  price(inputs, quartet);
}
#endif

}  // namespace

void fill_prices(const PriceInputs& inputs, Quartet& quartet) {
#ifdef PWS_X86_KERNELS
  static const InstructionSet chosen = instruction_set();
  if (chosen == kAvx512) return price_avx512(inputs, quartet);
  if (chosen == kAvx2) return price_avx2(inputs, quartet);
#endif
  price(inputs, quartet);
}

}  // namespace pws
