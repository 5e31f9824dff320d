#include "pws/history/numbering.hpp"

#include <utility>

namespace pws::history {

std::size_t Numbering::home_of(std::uint64_t key) const {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  return static_cast<std::size_t>((key ^ key >> 29) * kGoldenRatio >> (64 - bits_));
}

Numbering::Slot& Numbering::slot_of(std::uint64_t key) {
  std::size_t at = home_of(key);
  while (slots_[at].number >= 0 && slots_[at].key != key) at = (at + 1) & (slots_.size() - 1);
  return slots_[at];
}

void Numbering::grow() {
  ++bits_;
  const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(2 * slots_.size()));
  for (const Slot& slot : old) {
    if (slot.number >= 0) slot_of(slot.key) = slot;
  }
}

std::vector<std::int64_t> Numbering::add(std::span<const std::uint64_t> keys,
                                         std::span<std::int32_t> numbers) {
  std::vector<std::int64_t> firsts;
  for (std::size_t k = 0; k < keys.size(); ++k) {
#ifdef __GNUC__
    // A large catalogue's table is far larger than the nearest caches.
    if (k + 16 < keys.size()) __builtin_prefetch(&slots_[home_of(keys[k + 16])]);
#endif
    Slot& slot = slot_of(keys[k]);
    if (slot.number >= 0) {
      numbers[k] = slot.number;
      continue;
    }
    numbers[k] = count_;
    slot = {keys[k], count_++};
    firsts.push_back(static_cast<std::int64_t>(k));
    if (2 * static_cast<std::size_t>(count_) > slots_.size()) grow();
  }
  return firsts;
}

}  // namespace pws::history
