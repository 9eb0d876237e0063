#include <stmexp/experiments/run/native/sharing_kernels.hpp>

#include <algorithm>
#include <atomic>
#include <numeric>
#include <random>
#include <stdexcept>
#include <thread>

#include <stmexp/experiments/run/native/native.hpp>
#include <stmexp/topology/numa_memory.hpp>
#include <stmexp/topology/placement.hpp>

namespace stmexp::native {
namespace {

using Touch = KernelObserver::Touch;

/// Few enough for any L1, and so many that passing the turn adds about 1% to a sweep's misses.
constexpr std::size_t kKernelLines = 256;
/// One to a page, because prefetchers fetch within a page; the odd line spreads them over the sets.
constexpr std::size_t kKernelStride = 4096 + 64;
/// On a busy host the window may end before the partner has run.
constexpr unsigned kLeastSweeps = 2;

void flush_line([[maybe_unused]] const Word& line) {
#if defined(__x86_64__)
  asm volatile("clflush %0\nmfence" : : "m"(line) : "memory");
#elif defined(__aarch64__)
  asm volatile("dc civac, %0\ndsb ish" : : "r"(&line) : "memory");
#endif
}

/// A cycle in random order, in which each line holds the address of the next. Writes keep that value.
class KernelLines {
 public:
  explicit KernelLines(const KernelObserver* observer) : observer_(observer) {
    for (std::size_t line = 0; line < kKernelLines; ++line) {
      order_.push_back(word_of(memory_.data()) + line * kKernelStride);
    }
    std::shuffle(order_.begin(), order_.end(), std::mt19937_64(1));
  }

  /// The first sweep must be of stores, and gives the lines their home.
  void sweep(Touch touch, const Cpu& cpu) const {
    const NativeMemory memory;
    Word zero = 0;
    asm volatile("" : "+r"(zero));  // or the compiler may turn the update into a load
    Word at = order_.front();
    for (std::size_t step = 1; step <= kKernelLines; ++step) {
      Word& line = *pointer_in<Word>(at);
      at = order_[step % kKernelLines];
      // The turn orders the two threads' sweeps, so these need no order of their own.
      if (touch == Touch::load) at = memory.load(line, relaxed, Role::other);
      if (touch == Touch::store) memory.store(line, at, relaxed, Role::other);
      if (touch == Touch::update) at = memory.fetch_add(line, zero, seq_cst, Role::other);
      if (touch == Touch::flush) flush_line(line);
      if (observer_ != nullptr) observer_->touched(line, touch, cpu);
    }
  }

 private:
  MappedMemory memory_{kKernelLines * kKernelStride};
  std::vector<Word> order_;
  const KernelObserver* observer_;
};

struct KernelSteps {
  bool flushes;                  ///< the taker does, before each round
  std::optional<Touch> partner;  ///< then the partner, if there is one
  Touch taker;
};

KernelSteps steps_of(Kernel kernel) {
  if (kernel == Kernel::private_lines) return {false, std::nullopt, Touch::update};
  if (kernel == Kernel::memory_chase) return {true, std::nullopt, Touch::load};
  if (kernel == Kernel::read_sharing) return {false, Touch::load, Touch::load};
  if (kernel == Kernel::clean_copy) return {true, Touch::load, Touch::load};
  if (kernel == Kernel::load) return {false, Touch::store, Touch::load};
  if (kernel == Kernel::store) return {false, Touch::store, Touch::store};
  return {false, Touch::update, Touch::update};
}

class KernelTrial final : public Trial<NativeMemory> {
 public:
  // A registry makes its trials through a plain function.
  static inline KernelRun next_run;
  static inline const KernelObserver* next_observer = nullptr;

  ~KernelTrial() override {
    turn_.store(Turn::over, std::memory_order_release);
    if (partner_.joinable()) partner_.join();
  }

  void prepare(unsigned /*thread*/, NativeMemory /*memory*/) override {
    if (const auto failure = pin_this_thread(run_.taker)) throw std::runtime_error(*failure);
    const bool partner_is_home = steps_.partner && run_.kernel != Kernel::update_at_home;
    if (!partner_is_home) lines_.sweep(Touch::store, run_.taker);
    if (!steps_.partner) return;
    partner_ = std::thread([this, partner_is_home] {
      partner_failure_ = pin_this_thread(run_.partner);
      if (partner_is_home) lines_.sweep(Touch::store, run_.partner);
      while (pass_turn(Turn::taker) != Turn::over) lines_.sweep(*steps_.partner, run_.partner);
    });
    wait_while(Turn::partner);
    if (partner_failure_) throw std::runtime_error(*partner_failure_);
  }

  void run(unsigned /*thread*/, const std::atomic<bool>& stop) override {
    for (unsigned sweeps = 0; sweeps < kLeastSweeps || !stop.load(std::memory_order_relaxed); ++sweeps) {
      if (steps_.flushes) lines_.sweep(Touch::flush, run_.taker);
      if (steps_.partner) pass_turn(Turn::partner);
      lines_.sweep(steps_.taker, run_.taker);
      statistics_.commits += kKernelLines;
    }
  }

  [[nodiscard]] Statistics statistics(unsigned /*thread*/) const override { return statistics_; }
  [[nodiscard]] std::optional<std::string> verify() const override { return std::nullopt; }

 private:
  enum class Turn : std::uint8_t { partner, taker, over };

  // The acquire pairs with the release below, so that one thread's sweep is over before the other's begins.
  Turn wait_while(Turn other) {
    for (unsigned turns = 0; turn_.load(std::memory_order_relaxed) == other;) NativeMemory::spin(turns);
    return turn_.load(std::memory_order_acquire);
  }

  Turn pass_turn(Turn other) {
    turn_.store(other, std::memory_order_release);
    return wait_while(other);
  }

  const KernelRun run_ = next_run;
  const KernelSteps steps_ = steps_of(run_.kernel);
  const KernelLines lines_{next_observer};
  std::optional<std::string> partner_failure_;
  std::thread partner_;
  alignas(kIsolation) std::atomic<Turn> turn_ = Turn::partner;
  alignas(kIsolation) Statistics statistics_;
};

const KernelObserver* observer_among(const perf::CounterPlan& counters) {
  for (const perf::CounterBatch& batch : counters.batches(0)) {
    if (const auto* observer = dynamic_cast<const KernelObserver*>(batch.source.get())) return observer;
  }
  return nullptr;
}

}  // namespace

bool can_flush_lines() {
#if defined(__x86_64__) || defined(__aarch64__)
  return true;
#else
  return false;
#endif
}

Measurement run_kernel(const KernelRun& run, std::chrono::nanoseconds duration,
                       const perf::CounterPlan& counters) {
  Registry registry;
  const ProtocolInfo protocol{"kernel", "", {}};
  registry.add(ClockEntry{{"none", "", {}}, {}});
  registry.add(ProtocolEntry{protocol, {}});
  registry.add(WorkloadInfo{"kernel", ""});
  registry.add_trial(protocol, "kernel",
                     {[](const Setup&, ClockFactory<NativeMemory>) -> std::unique_ptr<Trial<NativeMemory>> {
                       return std::make_unique<KernelTrial>();
                     }});
  KernelTrial::next_run = run;
  KernelTrial::next_observer = observer_among(counters);
  // The trial pins its threads itself.
  return run_native(registry, {"native", "kernel", "kernel", "none", 1, "none"}, {duration, duration / 5},
                    counters);
}

}  // namespace stmexp::native
