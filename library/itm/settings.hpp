#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <stmexp/library/itm/catalogue.hpp>

namespace stmexp::itm {

/// What the environment variables choose.
struct Settings {
  const ProtocolChoice* protocol = nullptr;
  const ClockChoice* clock = nullptr;
  Parameters parameters;
  Contention contention = Contention::backoff;
  bool privatization_safe = true;
  unsigned serial_after = 0;
  std::uint64_t seed = 1;
  std::vector<unsigned> cpus;  ///< empty if threads are not pinned
  bool prints_statistics = false;
  std::string ledger;

  /// Read once. A wrong value ends the process.
  static const Settings& get();

  /// Such as "sser with global".
  [[nodiscard]] std::string pair() const;
};

}  // namespace stmexp::itm
