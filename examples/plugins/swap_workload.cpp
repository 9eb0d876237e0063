// A workload: swaps two random places of an array, which must remain a permutation.
#include <stmexp/experiments/cli/builtins/registration.hpp>
#include <stmexp/experiments/cli/plugin.hpp>

namespace stmexp {

template <class P>
class Swap {
 public:
  struct Worker {};

  static WorkloadInfo info() {
    return {"swap",
            "swaps two places of an array",
            {{"swap.places", ParameterType::integer, "4096", "length of the array", 1, 1e8}}};
  }

  explicit Swap(const Setup& setup)
      : places_(setup.arena.array<WordVar<Word, P>>(setup.parameters.integer("swap.places"), "swap array")),
        threads_(setup.threads()) {}

  Worker join(Transaction<P>& tx) {
    for (Word place = places_.size() * tx.thread / threads_;
         place < places_.size() * (tx.thread + 1) / threads_; ++place) {
      places_[place].initialize(tx.memory, place);
    }
    return {};
  }

  void step(Transaction<P>& tx, Worker& /*worker*/, Random& random) {
    // Drawn outside the body, so that a retry repeats the same operation.
    auto& first = places_[random.below(places_.size())];
    auto& second = places_[random.below(places_.size())];
    atomically(cheap_abort, tx, Hint::update, [&](Transaction<P>& t) {
      const Word held = t.read(first);
      t.write(first, t.read(second));
      t.write(second, held);
    });
  }

  [[nodiscard]] std::optional<std::string> verify(const std::vector<Worker>& /*workers*/) const {
    std::vector<bool> seen(places_.size());
    for (const auto& place : places_) {
      if (seen.at(place.peek())) return "the value " + std::to_string(place.peek()) + " appears twice";
      seen[place.peek()] = true;
    }
    return std::nullopt;
  }

 private:
  std::span<WordVar<Word, P>> places_;
  Word threads_;
};

const Plugin swap_plugin([](Registry& registry) { add_workload<Swap>(registry); });

}  // namespace stmexp
