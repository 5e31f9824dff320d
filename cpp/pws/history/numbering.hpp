// Turns a long column with few distinct values into small numbers.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace pws::history {

// Numbers distinct keys 0, 1, 2 ... in the order in which they first come, over any number of runs.
class Numbering {
 public:
  // Writes each key's number, and gives the positions at which a key came for the first time.
  std::vector<std::int64_t> add(std::span<const std::uint64_t> keys,
                                std::span<std::int32_t> numbers);

 private:
  struct Slot {
    std::uint64_t key = 0;
    std::int32_t number = -1;
  };

  std::size_t home_of(std::uint64_t key) const;
  Slot& slot_of(std::uint64_t key);
  void grow();

  int bits_ = 10;
  std::vector<Slot> slots_ = std::vector<Slot>(std::size_t{1} << bits_);
  std::int32_t count_ = 0;
};

}  // namespace pws::history
