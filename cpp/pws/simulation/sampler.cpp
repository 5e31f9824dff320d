#include "pws/simulation/sampler.hpp"

#include <bit>
#include <cmath>

#include "pws/simulation/rejection.hpp"

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define PWS_SAMPLER_CLONES __attribute__((target_clones("avx2", "default")))
#else
#define PWS_SAMPLER_CLONES
#endif

namespace pws {
namespace {

constexpr int kLanes = Sampler::kLanes;
constexpr int kStride = 4;             // Steps between two looks at whether every lane has ended.
constexpr double kWidest = 200;        // For the mean plus two standard deviations.
constexpr double kMass = 1 - 0x1p-36;  // Less than the probabilities add up to, however they round.

bool is_wide(Term term) {
  const double room = kWidest - term.mean;
  return room < 0 || 4 * term.mean * term.vmr > room * room;
}

// Takes probabilities off each lane's uniform number until it turns negative. There is no branch
// on a lane: its sign bit counts the steps taken after it ended.
PWS_SAMPLER_CLONES void invert(std::span<const Sampler::Block> blocks, Key key, std::uint64_t day,
                               std::int64_t* units) {
  for (const Sampler::Block& block : blocks) {
    double left[kLanes], mass[kLanes], factor[kLanes];
    std::uint64_t idle[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      left[lane] = key[day + lane].uniform() * kMass;
      mass[lane] = block.zero[lane], factor[lane] = block.rise[lane], idle[lane] = 0;
    }
    int steps = 0;
    for (std::uint64_t all_ended = 0; !all_ended; steps += kStride) {
      double inverse[kStride];
      for (int step = 0; step < kStride; ++step) inverse[step] = 1.0 / (steps + step + 1);
      all_ended = 1;
      for (int lane = 0; lane < kLanes; ++lane) {
        std::uint64_t ended = 0;
        for (int step = 0; step < kStride; ++step) {
          left[lane] -= mass[lane];
          ended = std::bit_cast<std::uint64_t>(left[lane]) >> 63;
          idle[lane] += ended;
          mass[lane] *= factor[lane] * inverse[step];
          factor[lane] += block.decay[lane];
        }
        // An ended lane would otherwise fade into subnormal numbers, which are slow.
        mass[lane] = std::bit_cast<double>(std::bit_cast<std::uint64_t>(mass[lane]) & (ended - 1));
        all_ended &= ended;
      }
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      units[lane] = steps - static_cast<std::int64_t>(idle[lane]);
    }
    units += kLanes, day += kLanes;
  }
}

}  // namespace

void Sampler::load(int first_day, std::span<const Term> terms) {
  first_day_ = first_day;
  days_ = terms.size();
  blocks_.resize((days_ + kLanes - 1) / kLanes);
  wide_days_.clear();
  Term last;
  double zero = 1, inverse_vmr = 1, exponent = -1;
  for (std::size_t offset = 0; offset < blocks_.size() * kLanes; ++offset) {
    Term term = offset < days_ ? terms[offset] : Term{};
    if (is_wide(term)) wide_days_.push_back({static_cast<int>(offset), term}), term.mean = 0;
    if (term.vmr != last.vmr) {
      inverse_vmr = 1 / term.vmr;
      exponent = term.vmr > 1 ? -std::log1p(term.vmr - 1) / (term.vmr - 1) : -1;
    }
    if (term.mean != last.mean || term.vmr != last.vmr) zero = std::exp(term.mean * exponent);
    last = term;
    Block& block = blocks_[offset / kLanes];
    block.zero[offset % kLanes] = zero;
    block.rise[offset % kLanes] = term.mean * inverse_vmr;
    block.decay[offset % kLanes] = (term.vmr - 1) * inverse_vmr;
  }
}

std::span<const std::int64_t> Sampler::draw(Key key, std::vector<std::int64_t>& scratch) const {
  scratch.resize(blocks_.size() * kLanes);
  invert(blocks_, key, first_day_, scratch.data());
  for (const auto& [offset, term] : wide_days_) {
    scratch[offset] = draw_by_rejection(term, key[first_day_ + offset]);
  }
  return {scratch.data(), days_};
}

}  // namespace pws
