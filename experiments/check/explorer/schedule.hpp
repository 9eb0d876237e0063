// A run as a sequence of steps, and the few choices that determine it.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <stmexp/core/memory.hpp>

namespace stmexp::check {

/// A bit for each thread.
using ThreadSet = std::uint8_t;
constexpr ThreadSet only(unsigned thread) {
  return static_cast<ThreadSet>(1U << thread);
}

inline constexpr std::uint8_t kNoOperation = 255;

/// The largest unit of the program that starts with a step.
enum class Opens : std::uint8_t { nothing, operation, transaction };

/// An access through the seam, a use of the time counter, or the end of a wait.
struct Step {
  const Word* word = nullptr;  ///< null if it touches none
  Access access = Access::load;
  Role role = Role::other;
  std::uint8_t thread = 0;
  ThreadSet runnable = 0;  ///< the threads that could have taken this step
  bool handover = false;   ///< the thread before it had finished or was waiting: no preemption
  bool changed = false;    ///< the word got a new value
  Opens opens = Opens::nothing;
  std::uint8_t operation = kNoOperation;  ///< within the transaction; none in its begin and commit
  std::uint8_t position = 0;              ///< of the transaction in its thread's code
  std::uint16_t transaction = 0;          ///< in the history

  [[nodiscard]] bool modifies() const { return access != Access::load; }
};

struct Switch {
  std::uint32_t step;
  unsigned thread;

  bool operator==(const Switch&) const = default;
};

/// The departures, by rising step, from this rule: a thread runs until it finishes or waits, and then the
/// next runnable one in cyclic order does. Thread 0 starts.
using Schedule = std::vector<Switch>;

unsigned default_thread(unsigned previous, ThreadSet runnable, bool handover);
Schedule schedule_of(std::span<const Step> steps);

/// "1@0,0@12": thread 1 takes step 0, and thread 0 step 12.
std::string schedule_text(const Schedule& schedule);
/// Throws InputError.
Schedule parse_schedule(std::string_view text);

/// Decides who takes each step.
class Policy {
 public:
  /// Returns a member of `runnable`, which holds `previous` unless this is a handover.
  virtual unsigned pick(std::uint32_t step, unsigned previous, ThreadSet runnable, bool handover) = 0;

 protected:
  ~Policy() = default;
};

class FollowSchedule final : public Policy {
 public:
  explicit FollowSchedule(const Schedule& schedule) : rest_(schedule) {}

  unsigned pick(std::uint32_t step, unsigned previous, ThreadSet runnable, bool handover) override;
  /// The switches from the first one that could not be made.
  [[nodiscard]] std::span<const Switch> unused() const { return rest_; }

 private:
  std::span<const Switch> rest_;
};

}  // namespace stmexp::check
