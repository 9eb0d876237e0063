#pragma once

#include <memory>
#include <span>

#include <stmexp/core/atomically.hpp>
#include <stmexp/core/runtime.hpp>
#include <stmexp/experiments/registry/registry.hpp>

namespace stmexp {

/// Any protocol as a WordStm. It takes the same steps as `atomically`, but does not retry.
template <Protocol P>
class WordStmOf final : public WordStm<typename P::Memory> {
  using Memory = typename P::Memory;
  using Variable = WordVar<Word, P>;

 public:
  static std::unique_ptr<WordStm<Memory>> make(const Setup& setup, ClockFactory<Memory> make_clock,
                                               std::size_t variables) {
    return std::make_unique<WordStmOf>(setup, make_clock, variables);
  }

  WordStmOf(const Setup& setup, ClockFactory<Memory> make_clock, std::size_t variables)
      : runtime_(setup, make_clock(setup)), variables_(setup.arena.array<Variable>(variables, "variables")) {}

  void attach(unsigned thread, Memory memory) override { runtime_.attach(thread, memory); }

  std::optional<AbortCause> attempt(unsigned thread, Hint hint,
                                    const std::function<void(WordTransaction&)>& body) override {
    Transaction<P>& tx = runtime_[thread];
    Accessor accessor(tx, variables_);
    tx.open(hint, nullptr);
    if constexpr (ForeignProtocol<P>) {
      const auto run = [&] {
        tx.begin_attempt();
        body(accessor);
      };
      if (!tx.enclose(hint, run, [] { return false; })) return tx.abort_attempt();
      tx.commit_attempt();
    } else {
      auto access = [&](Transaction<P>& /*same*/) { body(accessor); };
      if (!tx.escape.call(detail::run_attempt<true, P, decltype(access)>, &tx, &access, nullptr))
        return tx.abort_attempt();
    }
    return std::nullopt;
  }

  [[nodiscard]] Word peek(std::size_t variable) const override { return variables_[variable].peek(); }

 private:
  class Accessor final : public WordTransaction {
   public:
    Accessor(Transaction<P>& tx, std::span<Variable> variables) : tx_(tx), variables_(variables) {}

    Word read(std::size_t variable) override { return tx_.read(variables_[variable]); }
    void write(std::size_t variable, Word value) override { tx_.write(variables_[variable], value); }

   private:
    Transaction<P>& tx_;
    std::span<Variable> variables_;
  };

  Runtime<P> runtime_;
  std::span<Variable> variables_;
};

}  // namespace stmexp
