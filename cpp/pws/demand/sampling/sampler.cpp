#include "pws/demand/sampling/sampler.hpp"

#include "pws/demand/sampling/rejection.hpp"
#include "pws/targets/kernel.hpp"

namespace pws {
namespace {

const Inversion& inversion() {
#if defined(__x86_64__) && defined(__GNUC__)
  if (instruction_set() == "avx512") return avx512::inversion;
  if (instruction_set() == "avx2") return avx2::inversion;
#endif
  return portable::inversion;
}

}  // namespace

void Sampler::load(int first_day, std::span<const double> means, std::span<const double> vmrs) {
  first_day_ = first_day;
  days_ = means.size();
  blocks_.resize((days_ + Recurrence::kDays - 1) / Recurrence::kDays);
  wide_days_.clear();
  if (!inversion().prepare(means, vmrs, blocks_.data())) return;
  for (std::size_t offset = 0; offset < days_; ++offset) {
    if (blocks_[offset / Recurrence::kDays].zero[offset % Recurrence::kDays] == Recurrence::kWide) {
      wide_days_.push_back({offset, {means[offset], vmrs[offset]}});
    }
  }
}

std::span<const std::int64_t> Sampler::draw(Key key, std::vector<std::int64_t>& scratch) const {
  scratch.resize(blocks_.size() * Recurrence::kDays);
  inversion().draw(blocks_, key, first_day_, scratch.data());
  for (const auto& [offset, term] : wide_days_) {
    scratch[offset] = draw_by_rejection(term, key[first_day_ + offset]);
  }
  return {scratch.data(), days_};
}

}  // namespace pws
