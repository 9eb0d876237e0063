#include <stmexp/library/itm/presence.hpp>

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <stmexp/library/itm/abi.hpp>

namespace stmexp::itm {
namespace {

bool membarrier(int command) {
  return syscall(SYS_membarrier, command, 0, 0) == 0;
}

}  // namespace

bool GracePeriod::wait_for(std::chrono::milliseconds patience) {
  const auto end = std::chrono::steady_clock::now() + patience;
  for (unsigned turns = 0; !over(); NativeMemory::spin(turns)) {
    if (std::chrono::steady_clock::now() > end) return false;
  }
  return true;
}

bool Presence::can_fence_all_threads() {
  return membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

Presence::Presence(Arena& arena, unsigned seats) : slots_(arena.array<Slot>(seats, "presence")) {
  if (!can_fence_all_threads()) {
    gate_ = kFenced;
    fenced_ = true;
  }
}

void Presence::join(unsigned seat) {
  if (seat >= seats_in_use_) seats_in_use_ = seat + 1;
  ++members_;
}

void Presence::fence_all_threads() const {
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if (!fenced_ && !membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
    fail("the system no longer allows membarrier");
}

void Presence::turn_fences_on() {
  memory_.fetch_or(gate_, kFenced, seq_cst, Role::other);
  fence_all_threads();
  fenced_ = true;
}

void Presence::close() {
  require_fences();
  serial_.lock();
  memory_.fetch_or(gate_, kClosed, seq_cst, Role::other);
  observe(&Slot::attempt, draining_);
  draining_.wait();
}

void Presence::open() {
  // Release pairs with the load in enter(): the next attempts see what the serial transaction wrote.
  memory_.store(gate_, kFenced, release, Role::other);
  serial_.unlock();
}

void Presence::wait_at_gate(Slot& slot) {
  step(slot.attempt);
  // Most serial transactions are shorter than a sleep.
  constexpr unsigned kTurnsAwake = 100;
  for (unsigned turn = 0, turns = 0;
       turn < kTurnsAwake && (memory_.load(gate_, relaxed, Role::other) & kClosed) != 0; ++turn)
    NativeMemory::spin(turns);
  // Announced under the lock, so that the next serial transaction waits for this attempt.
  const std::lock_guard guard(serial_);
  memory_.fetch_add(slot.attempt.word, 1, seq_cst, Role::other);
  fence_after_update();
}

void Presence::forget_threads() {
  for (Slot& slot : slots_.first(seats_in_use_)) {
    slot.attempt.word += slot.attempt.word % 2;
    slot.privatizing.word += slot.privatizing.word % 2;
  }
}

}  // namespace stmexp::itm
