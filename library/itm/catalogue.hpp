// The protocols and clocks that a program can run on, behind interfaces that hide which were chosen.
#pragma once

#include <memory>
#include <vector>

#include <stmexp/core/clock.hpp>

namespace stmexp::itm {

class ProgramMemory;
class Thread;

/// `mask` selects the bytes that are meant. Those of a write are in place in `value`, and the others are
/// zero.
struct Barriers {
  Word (*read)(const Word* word, Word mask, Thread& thread);
  void (*write)(Word* word, Word value, Word mask, Thread& thread);
};

/// One seat's Transaction. A conflict in commit() or in a barrier calls Thread::restart().
class Engine {
 public:
  virtual ~Engine() = default;

  virtual void begin(Hint hint, const void* site) = 0;
  virtual void begin_again() = 0;
  virtual void commit() = 0;
  virtual AbortCause roll_back() = 0;
  /// For a caller that waits for nothing else before it backs off and begins again.
  virtual AbortCause roll_back_to_retry() = 0;
  virtual void back_off(AbortCause cause) = 0;
  virtual bool is_sound() = 0;
  virtual Statistics& statistics() = 0;

  Barriers barriers{};
  void* transaction = nullptr;
};

/// A Runtime.
class Engines {
 public:
  virtual ~Engines() = default;

  virtual std::unique_ptr<Engine> attach(unsigned seat) = 0;
  virtual void detach(unsigned seat) = 0;
};

struct ClockChoice {
  ClockInfo info;
  bool reads_time;  ///< the processor's
  std::unique_ptr<AnyClock<ProgramMemory>> (*make)(const Setup&);
};

struct ProtocolChoice {
  ProtocolInfo info;
  /// It locks all that it reads until it ends, so a committed transaction has no other to wait for.
  bool privatizes;
  std::unique_ptr<Engines> (*make)(const Setup&, const ClockChoice&);
};

const std::vector<ProtocolChoice>& protocol_choices();
const std::vector<ClockChoice>& clock_choices();

}  // namespace stmexp::itm
