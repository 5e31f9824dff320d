// Random numbers as a function of where they are used, so that no draw depends on another.
#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

namespace pws {

// A node in a tree of random bits: `key[i]` is its i-th child. The children of one key are the
// output of SplitMix64 (Steele, Lea and Flood, 2014) seeded with it, with Stafford's mixer 13.
struct Key {
  std::uint64_t bits = 0;

  Key operator[](std::uint64_t index) const {
    std::uint64_t x = bits + (index + 1) * 0x9E3779B97F4A7C15;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
    return {x ^ (x >> 31)};
  }

  // Strictly between 0 and 1.
  double uniform() const {
    return std::bit_cast<double>(bits >> 12 | 0x3FF0000000000000) - (1 - 0x1p-53);
  }
};

inline Key name_key(std::string_view name) {
  Key key;
  for (const char letter : name) key = key[static_cast<unsigned char>(letter)];
  return key;
}

// What one run of one item draws on. Each use has its own branch, so that none disturbs another.
struct RunKeys {
  RunKeys(std::uint64_t seed, Key name, std::int64_t run) : root(Key{}[seed][name.bits][run]) {}

  Key root, demand = root[0], lead_time = root[1], opening = root[2];
};

}  // namespace pws
