#include <stmexp/experiments/check/explorer/explored_memory.hpp>

#include <sys/mman.h>

#include <algorithm>
#include <new>
#include <stdexcept>

#include <fmt/core.h>

#include <stmexp/experiments/files/text/input_error.hpp>

namespace stmexp::check {
namespace {

std::size_t words_for(std::size_t bytes, std::size_t alignment) {
  return (std::max<std::size_t>(bytes, 1) + alignment - 1) / alignment * (alignment / sizeof(Word));
}

constexpr std::size_t kBlockAlignment = 16;

}  // namespace

ExploredMemory::ExploredMemory()
    : words_(static_cast<Word*>(mmap(nullptr, kTotalWords * sizeof(Word), PROT_READ | PROT_WRITE,
                                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))),
      states_(kArenaStart) {
  if (words_ == MAP_FAILED) throw std::bad_alloc();
  std::fill_n(words_, kTrapWords, poison());
  std::fill_n(states_.data(), kTrapWords, State::freed);
}

ExploredMemory::~ExploredMemory() {
  munmap(words_, kTotalWords * sizeof(Word));
}

void ExploredMemory::reset() {
  for (unsigned thread = 0; thread < kMaxThreads; ++thread) {
    std::fill_n(&states_[kHeapStart + thread * kHeapWords], heap_used_[thread], State::unused);
  }
  heap_used_ = {};
  std::fill(words_ + kArenaStart, words_ + arena_end_, 0);
  arena_end_ = kArenaStart;
  names_.clear();
}

void* ExploredMemory::allocate(std::size_t bytes, std::string_view name, std::optional<unsigned> /*node*/) {
  if (bytes / sizeof(Word) >= kTotalWords - arena_end_) {
    throw InputError(fmt::format("'{}' takes {} bytes, more than the explorer has", name, bytes));
  }
  names_.emplace_back(arena_end_, name);
  arena_end_ += words_for(bytes, kIsolation);
  return words_ + names_.back().first;
}

void* ExploredMemory::allocate_block(unsigned thread, std::size_t bytes) {
  const std::size_t count = words_for(bytes, kBlockAlignment);
  if (count > kHeapWords - heap_used_[thread]) {
    throw std::length_error(fmt::format("a thread allocated more than {} bytes", kHeapWords * sizeof(Word)));
  }
  const std::size_t first = kHeapStart + thread * kHeapWords + heap_used_[thread];
  heap_used_[thread] += count;
  std::fill_n(&states_[first], count, State::allocated);
  std::fill_n(words_ + first, count, poison());
  return words_ + first;
}

bool ExploredMemory::free_block(void* block, std::size_t bytes) {
  const std::size_t first = index_of(block).value_or(kArenaStart);
  const std::size_t count = words_for(bytes, kBlockAlignment);
  if (first + count > kArenaStart) return false;
  State* states = &states_[first];
  if (!std::all_of(states, states + count, [](State state) { return state == State::allocated; }))
    return false;
  std::fill_n(states, count, State::freed);
  std::fill_n(words_ + first, count, poison());
  return true;
}

std::string ExploredMemory::describe(const Word* word) const {
  const auto index = index_of(word);
  if (!index || *index >= arena_end_) return "a word outside the arena";
  if (*index < kTrapWords) return "a word behind a pointer taken from a freed or uninitialised block";
  if (*index < kHeapStart) return "the time counter";
  if (*index < kArenaStart) {
    return fmt::format("word {} of the blocks that thread {} allocated", (*index - kHeapStart) % kHeapWords,
                       (*index - kHeapStart) / kHeapWords);
  }
  const auto named =
      std::find_if(names_.rbegin(), names_.rend(), [&](const auto& entry) { return entry.first <= *index; });
  return fmt::format("word {} of '{}'", *index - named->first, named->second);
}

}  // namespace stmexp::check
