#include <stmexp/perf/model/modelled_thread.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include <stmexp/perf/model/simulation.hpp>

namespace stmexp::model {
namespace {

unsigned threads_sharing(const std::vector<Cpu>& placed, unsigned thread, unsigned Cpu::*part) {
  return static_cast<unsigned>(std::count_if(
      placed.begin(), placed.end(), [&](const Cpu& cpu) { return cpu.*part == placed[thread].*part; }));
}

std::minstd_rand generator_for(std::uint64_t seed, unsigned stream) {
  std::seed_seq sequence{static_cast<unsigned>(seed), static_cast<unsigned>(seed >> 32), stream};
  return std::minstd_rand(sequence);
}

}  // namespace

ModelledThread::ModelledThread(Simulation& simulation, unsigned number, const std::vector<Cpu>& placed,
                               std::uint64_t seed)
    : simulation_(simulation),
      caches_(simulation.coherence_.caches(simulation.geometry_.core_of_thread(number))),
      origin_(simulation.space_.origin()),
      number_(number),
      core_(simulation.geometry_.core_of_thread(number)),
      threads_on_core_(threads_sharing(placed, number, &Cpu::core)),
      threads_on_cpu_(threads_sharing(placed, number, &Cpu::os_index)),
      counter_offset_(generator_for(~seed, placed[number].core)() % (time_scale().skew + 1)),
      jitter_(generator_for(seed, number)) {
  per_access_ =
      std::max<Picoseconds>(picoseconds(simulation.profile_.latencies.per_access), 1) * threads_on_core_;
}

void ModelledThread::access(const Word& word, Access access, Role role) {
  ++accesses_;
  time_ += per_access_;
  if (time_ > simulation_.horizon_) simulation_.give_way(*this);
  const std::uint64_t line = (word_of(&word) - origin_) / kLineBytes;
  const bool is_known = line - 1 < simulation_.known_lines_;  // line 0 would match an empty way
  if (access == Access::load && is_known && caches_.l1.touch(static_cast<LineNumber>(line))) return;
  __builtin_prefetch(&word);
  time_ledger_.open(perf::activity_of(role), time_);
  access_slowly(line, access, role);
  time_ledger_.close(time_);
}

void ModelledThread::access_slowly(std::uint64_t wide_line, Access access, Role role) {
  Coherence& coherence = simulation_.coherence_;
  if (wide_line - 1 >= simulation_.known_lines_) {
    simulation_.known_lines_ = coherence.cover_address_space() - 1;
    if (wide_line - 1 >= simulation_.known_lines_) {
      simulation_.fail(
          "a shared word lies outside the model's memory: take it from the Setup's arena or the Memory's "
          "allocate()");
    }
  }
  const auto line = static_cast<LineNumber>(wide_line);
  std::optional<Picoseconds> stall = coherence.try_hit(core_, line, access);
  if (!stall) {
    const Picoseconds asked = time_;
    LineState& state = coherence.state(line);
    coherence.prefetch(core_, line);
    wait_for_others();
    const bool queued = state.last_waiter != 0 || state.free_at > time_;
    if (queued) take_turn_at(state);
    // Meanwhile another thread of this core may have fetched the line, or the other copies may have gone.
    stall = coherence.try_hit(core_, line, access);
    if (!stall) {
      const Miss miss = coherence.miss(core_, line, access, time_);
      if (miss.coherence)
        simulation_.ledger_.record(line, state, role, miss.remote, time_ - asked + miss.stall);
      stall = miss.stall;
    }
    if (queued) pass_turn_at(state);
  }
  // A write invalidates nothing in its own core, where another thread may be spinning on it.
  if (threads_on_core_ > 1 && access != Access::load) coherence.disturb(core_);
  if (!coherence.alerts().empty()) simulation_.wake_alerted(time_);
  time_ += *stall * threads_on_cpu_;
}

// Requests for a line are served in the order of their arrival. Only the first is on the agenda.
void ModelledThread::take_turn_at(LineState& state) {
  const unsigned last = std::exchange(state.last_waiter, number_ + 1);
  if (last == 0) {
    next_waiter_ = number_;
    time_ = state.free_at;
    wait_for_others();
  } else {
    next_waiter_ = std::exchange(simulation_.threads_[last - 1]->next_waiter_, number_);
    simulation_.suspend();
  }
  if (state.last_waiter == number_ + 1) {
    state.last_waiter = 0;
  } else {
    simulation_.threads_[state.last_waiter - 1]->next_waiter_ = next_waiter_;
  }
}

void ModelledThread::pass_turn_at(const LineState& state) {
  if (state.last_waiter != 0) simulation_.wake(next_waiter_, std::max(time_, state.free_at));
}

void ModelledThread::wait_for_others() {
  if (time_ > simulation_.agenda_.earliest()) simulation_.give_way(*this);
}

// The cost varies by a quarter either way; real threads never keep the perfect step that prolongs a livelock.
void ModelledThread::begin_attempt() {
  const Picoseconds mean = simulation_.per_attempt_ * threads_on_core_;
  time_ += mean - mean / 4 + jitter_() % (mean / 2 + 1);
}

// If nothing has left this core's caches for a whole turn of the loop, further turns will only hit and see
// the same values, so they need not be simulated.
void ModelledThread::spin() {
  ++waits_;
  time_ledger_.open(perf::Activity::waiting, time_);
  time_ += per_access_;
  wait_for_others();
  if (caches_.disturbances == disturbances_seen_) simulation_.park(*this);
  disturbances_seen_ = caches_.disturbances;
  time_ledger_.close(time_);
}

void ModelledThread::delay(std::uint64_t nanoseconds) {
  constexpr std::uint64_t kLongestDelay = 1'000'000'000;
  ++waits_;
  time_ledger_.open(perf::Activity::waiting, time_);
  time_ += per_access_ + std::min(nanoseconds, kLongestDelay) * 1000;
  wait_for_others();
  time_ledger_.close(time_);
}

// Waiting first makes readings rise, apart from the skew, in the order in which the fibers really run.
Time ModelledThread::now() {
  ++waits_;
  time_ledger_.open(perf::Activity::clock, time_);
  time_ += simulation_.read_time_ * threads_on_cpu_;
  wait_for_others();
  time_ledger_.close(time_);
  return time_ / 1000 + counter_offset_;
}

TimeScale ModelledThread::time_scale() const {
  return {.ticks_per_microsecond = 1000,
          .skew = static_cast<Time>(std::ceil(simulation_.profile_.latencies.skew))};
}

void* ModelledThread::allocate(std::size_t bytes) {
  return simulation_.space_.allocate_block(number_, bytes);
}

void ModelledThread::deallocate(void* block, std::size_t bytes) {
  simulation_.space_.free_block(block, bytes);
}

}  // namespace stmexp::model
