// The library on each protocol, behind one interface, so that a test is compiled once for all of them.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

namespace stmexp::test {

using Action = std::function<void()>;
/// Holds anything, and so shows when the library copies and destroys it.
using Owned = std::shared_ptr<void>;

struct AnyVar {
  virtual ~AnyVar() = default;
};
struct NumberVar : AnyVar {};
struct OwnerVar : AnyVar {};

/// Each function is the library's of that name, on the calling thread's transaction.
class AnyStm {
 public:
  virtual ~AnyStm() = default;

  virtual std::unique_ptr<NumberVar> number(long value = 0) = 0;
  virtual std::unique_ptr<OwnerVar> owner(Owned value = nullptr) = 0;
  virtual long load(const NumberVar& variable) = 0;
  virtual Owned load(const OwnerVar& variable) = 0;
  virtual void store(NumberVar& variable, long value) = 0;
  virtual void store(OwnerVar& variable, Owned value) = 0;

  virtual void atomically(const Action& body) = 0;
  virtual void irrevocably(const Action& body) = 0;
  virtual void quiesce() = 0;

  virtual void retry() = 0;
  virtual void retry(const std::stop_token& stop) = 0;
  virtual void retry_for(std::chrono::milliseconds timeout) = 0;
  virtual void or_else(const Action& first, const Action& second) = 0;
  virtual void become_irrevocable() = 0;
  virtual void on_commit(Action handler) = 0;
  virtual void on_abort(Action handler) = 0;
  virtual Owned* make(Owned value) = 0;
  virtual void free(Owned* object) = 0;

  void add(NumberVar& variable, long amount) {
    atomically([&] { store(variable, load(variable) + amount); });
  }

  std::string name;
  bool serial = false;         ///< one transaction at a time
  bool readers_block = false;  ///< a writer cannot commit while another transaction has read the variable
};

using Stms = std::vector<std::unique_ptr<AnyStm>>;

/// Those of the module that defines it.
extern "C" [[gnu::visibility("default")]] const Stms* stmexp_test_every_stm();

}  // namespace stmexp::test
