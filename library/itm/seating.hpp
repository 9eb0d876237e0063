// A clock with a counter for each socket, node or cache must know every thread's place before any has come.
// So the seats are laid out first, and each thread takes one that matches where it runs.
#pragma once

#include <optional>
#include <vector>

#include <stmexp/core/setup.hpp>

namespace stmexp::itm {

class Seating {
 public:
  /// With `cpus`, the seats are on those CPUs in turn. Without, on the parts of the machine in turn.
  Seating(std::vector<unsigned> cpus, unsigned count);

  [[nodiscard]] const std::vector<Seat>& seats() const { return seats_; }
  [[nodiscard]] bool taken(unsigned seat) const { return taken_[seat]; }

  /// The lowest that suits the calling thread, which is pinned to it if there are `cpus`.
  std::optional<unsigned> take();
  void give_back(unsigned seat) { taken_[seat] = false; }

 private:
  std::vector<unsigned> cpus_;
  std::vector<Seat> place_of_cpu_;
  std::vector<Seat> seats_;
  std::vector<bool> taken_;
};

}  // namespace stmexp::itm
