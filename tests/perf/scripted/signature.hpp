#pragma once

#include <cstdint>

namespace stmexp::scripted {

/// What the scripted kernel counts for an event in any window, so that a cell shows which events are in it.
constexpr std::uint64_t signature(std::uint32_t type, std::uint64_t config, std::uint64_t config1 = 0) {
  constexpr std::uint64_t kModeBits = 0xff0000;  // of an x86 event; the kernel sets them itself
  std::uint64_t hash = type;
  hash = (hash ^ (hash >> 29) ^ (config & ~kModeBits)) * 0x9E3779B97F4A7C15 + type;
  hash = (hash ^ (hash >> 29) ^ config1) * 0x9E3779B97F4A7C15;
  return (hash >> 36) + std::uint64_t{type} * 7919 + 1;
}

}  // namespace stmexp::scripted
