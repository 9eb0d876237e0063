#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <stmexp/core/arena.hpp>
#include <stmexp/experiments/check/explorer/program.hpp>

namespace stmexp::check {

/// The shared memory of one run after another. A word keeps its offset from run to run, because each thread
/// allocates from a heap of its own. Within a run, no freed block is used again.
class ExploredMemory final : public Arena {
 public:
  ExploredMemory();
  ~ExploredMemory() override;

  void reset();

  void* allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> node) override;
  [[nodiscard]] std::uintptr_t origin() const override { return word_of(words_); }

  /// The block is full of poison().
  void* allocate_block(unsigned thread, std::size_t bytes);
  /// Poisons the block. False if it is not one that is in use.
  bool free_block(void* block, std::size_t bytes);

  /// A pointer into a block that counts as freed, so following it is noticed and does not crash.
  [[nodiscard]] Word poison() const { return word_of(words_ + kTrapWords / 2); }
  /// Stands for the time counter in a trace.
  [[nodiscard]] const Word& time_word() const { return words_[kTrapWords]; }

  /// None for a word elsewhere, whose address may change between runs.
  [[nodiscard]] std::optional<std::size_t> index_of(const void* word) const {
    const std::size_t index = (word_of(word) - origin()) / sizeof(Word);
    return index < kTotalWords ? std::optional(index) : std::nullopt;
  }
  [[nodiscard]] bool is_freed(const Word* word) const {
    const auto index = index_of(word);
    return index && *index < kArenaStart && states_[*index] == State::freed;
  }
  /// "word 2 of 'variables'"
  [[nodiscard]] std::string describe(const Word* word) const;

 private:
  static constexpr std::size_t kTrapWords = 512;
  static constexpr std::size_t kHeapWords = std::size_t{1} << 15;
  static constexpr std::size_t kHeapStart = 2 * kTrapWords;
  static constexpr std::size_t kArenaStart = kHeapStart + kMaxThreads * kHeapWords;
  static constexpr std::size_t kTotalWords = std::size_t{1} << 24;

  enum class State : std::uint8_t { unused, allocated, freed };

  Word* words_;
  std::vector<State> states_;  ///< of the words before the arena
  std::array<std::size_t, kMaxThreads> heap_used_{};
  std::size_t arena_end_ = kArenaStart;
  std::vector<std::pair<std::size_t, std::string>> names_;  ///< by first word
};

}  // namespace stmexp::check
