// Events by the numbers that the kernel takes, for processors and events that PAPI cannot name.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stmexp::perf {

/// `[pmu/]rCONFIG[:config1=VALUE]` in hexadecimal, alone or as `NAME(...)`.
struct RawCode {
  std::string pmu;  ///< a folder of /sys/bus/event_source/devices; empty for the processor's own
  std::uint64_t config = 0;
  std::uint64_t config1 = 0;  ///< on Intel, the requests and responses of an offcore event
  std::string name = {};      ///< only for the reader

  [[nodiscard]] std::string text() const;
};

/// One code for each kind of core, which `|` separates in text. The count is their sum.
using RawEvent = std::vector<RawCode>;

std::optional<RawEvent> parse_raw_event(std::string_view text);
std::string text_of(const RawEvent& event);

/// The trimmed terms of `A + B + C`.
std::vector<std::string> terms_of(std::string_view sum);

}  // namespace stmexp::perf
