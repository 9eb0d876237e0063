#pragma once

#include <concepts>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace stmexp::detail {

/// A function that is called at most once, and need not be copyable.
class Handler {
 public:
  template <class Function>
    requires(!std::same_as<Function, Handler>) && std::invocable<Function&>
  Handler(Function function) : function_(std::make_unique<Holder<Function>>(std::move(function))) {}

  void operator()() const { function_->call(); }

 private:
  struct Callable {
    virtual ~Callable() = default;
    virtual void call() = 0;
  };

  template <class Function>
  struct Holder final : Callable {
    explicit Holder(Function&& moved) : function(std::move(moved)) {}
    void call() override { static_cast<void>(function()); }

    Function function;
  };

  std::unique_ptr<Callable> function_;
};

/// The handlers of one attempt. Those that will not run are kept too, since they may own anything.
class Handlers {
 public:
  void add(Handler handler, bool on_commit) { entries_.push_back({std::move(handler), on_commit, false}); }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

  /// The work that added those from `position` on has been undone, even if the rest commits.
  void undo_from(std::size_t position);
  /// All run and are destroyed. Returns the first exception that one threw.
  std::exception_ptr run(bool committed);

 private:
  struct Entry {
    Handler handler;
    bool on_commit;
    bool undone;
  };

  std::vector<Entry> entries_;
};

}  // namespace stmexp::detail
