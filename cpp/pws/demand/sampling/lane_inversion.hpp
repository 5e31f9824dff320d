#pragma once

#include <bit>
#include <cstring>

#include "pws/demand/sampling/inversion.hpp"
#include "pws/runtime/simd/elementary.hpp"

namespace pws::PWS_ISA {
namespace {

static_assert(Recurrence::kDays == kLanes);

constexpr double kWidest = 300;  // The limit on the mean plus two standard deviations.
constexpr int kStride = 4;       // Steps between two looks at whether every lane has ended.

// Less than the probabilities add up to however they round, so that every search ends.
constexpr double kMass = 1 - 0x1p-36;

PWS_INLINE Lanes padded(std::span<const double> values, std::size_t first, double padding) {
  if (first + kLanes <= values.size()) return Lanes::load(&values[first]);
  double last[kLanes];
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    last[lane] = first + lane < values.size() ? values[first + lane] : padding;
  }
  return Lanes::load(last);
}

// Through a pointer to bytes: from a pointer to registers, Clang would assume their alignment.
PWS_INLINE void store(const Lanes& values, void* to) {
  char* const bytes = static_cast<char*>(to);
  PWS_EACH(i) std::memcpy(bytes + i * sizeof(Register), &values.part[i], sizeof(Register));
}

bool prepare(std::span<const double> means, std::span<const double> vmrs, Recurrence* block) {
  bool any_wide = false;
  Lanes vmr = 1.0, inverse = 1.0, exponent = -1.0;
  for (std::size_t day = 0; day < means.size(); day += kLanes, ++block) {
    if (const Lanes next = padded(vmrs, day, 1); any(next != vmr)) {
      vmr = next;
      inverse = 1.0 / vmr;
      exponent = where(vmr > 1.0, -log(vmr) / max(vmr - 1.0, 1e-300), -1.0);
    }
    const Lanes mean = padded(means, day, 0), room = max(kWidest - mean, 0.0);
    const Mask wide = 4.0 * mean * vmr > room * room;
    any_wide |= any(wide);
    store(where(wide, Recurrence::kWide, exp(mean * exponent)), block->zero);
    store(mean * inverse, block->rise);
    store((vmr - 1.0) * inverse, block->decay);
  }
  return any_wide;
}

// Takes probabilities off each lane's uniform number, and counts the steps until none is left.
void draw(std::span<const Recurrence> blocks, Key key, int first_day, std::int64_t* units) {
  // A pass of its own keeps the hashing from waiting on the searches' unpredictable ends.
  for (std::size_t day = 0; day < blocks.size() * kLanes; ++day) {
    units[day] = std::bit_cast<std::int64_t>(key[first_day + day].uniform() * kMass);
  }
  for (const Recurrence& block : blocks) {
    Lanes left, mass = Lanes::load(block.zero), factor = Lanes::load(block.rise);
    PWS_EACH(i) std::memcpy(&left.part[i], units + i * kWidth, sizeof(Register));
    const Lanes decay = Lanes::load(block.decay);
    Lanes count = 0.0;
    Mask searching;
    double k = 0;
    do {
      for (int step = 0; step < kStride; ++step) {
        left -= mass;
        searching = left > 0.0;
        count += where(searching, 1.0);
        mass *= factor * (1 / ++k);
        factor += decay;
      }
      // A lane that has ended would otherwise fade into subnormal numbers, which are slow.
      mass = where(searching, mass);
    } while (any(searching));
    // Adding 2^52 leaves a whole number in the low bits.
    PWS_EACH(i) count.part[i] = from_bits(to_bits(count.part[i] + 0x1p52) << 12 >> 12);
    store(count, units);
    units += kLanes;
  }
}

}  // namespace

const Inversion inversion{prepare, draw};

}  // namespace pws::PWS_ISA
