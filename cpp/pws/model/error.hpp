#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace pws {

// An item that cannot be solved as given. The message continues the sentence "Item X ...".
class ItemError : public std::invalid_argument {
 public:
  ItemError(std::int64_t index, const std::string& message)
      : std::invalid_argument(message), item(index) {}

  std::int64_t item;
};

}  // namespace pws
