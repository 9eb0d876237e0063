#pragma once

#include <array>
#include <map>
#include <random>
#include <string>
#include <vector>

namespace stmexp::check {

/// The text of a history from a careless TM: it never validates, and now and then a read is stale or dirty.
inline std::string random_history(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto below = [&](std::size_t limit) { return random() % limit; };
  using Values = std::array<unsigned, 3>;
  struct Running {
    std::string name;
    std::size_t steps_left;
    Values snapshot;
    std::map<std::size_t, unsigned> writes = {};
    bool committing = false;
  };
  std::vector<Running> running;
  Values memory{};
  std::array<std::vector<unsigned>, 3> written{{{0}, {0}, {0}}};
  unsigned last_value = 0;
  std::string text;
  const std::size_t variables = 2 + below(2);
  const std::size_t total = 2 + below(5);
  for (std::size_t begun = 0; begun < total || (!running.empty() && below(40) != 0);) {
    if (begun < total && below(1 + 3 * running.size()) == 0) {
      running.push_back({"T" + std::to_string(++begun), 1 + below(4), memory});
      text += running.back().name + " begin\n";
    }
    if (running.empty()) continue;
    // The latest transaction hurries, so that whole transactions fit between the reads of earlier ones.
    const auto t = below(2) == 0 ? running.end() - 1
                                 : running.begin() + static_cast<std::ptrdiff_t>(below(running.size()));
    const std::size_t variable = below(variables);
    const std::string name(1, static_cast<char>('x' + variable));
    text += t->name;
    if (t->steps_left > 0) {
      --t->steps_left;
      if (below(5) < 2) {
        written[variable].push_back(t->writes[variable] = ++last_value);
        text += " write " + name + " " + std::to_string(last_value) + "\n";
        continue;
      }
      unsigned value = below(6) == 0 ? t->snapshot[variable] : memory[variable];
      if (t->writes.contains(variable)) value = t->writes[variable];
      if (below(25) == 0) value = written[variable][below(written[variable].size())];
      text += " read " + name + " " + std::to_string(value) + "\n";
    } else if (!t->committing && below(t->writes.empty() ? 4 : 16) < 3) {
      text += below(4) == 0 ? " try-write " + name + "\n" + t->name : "";
      text += below(8) == 0 ? " abort requested\n" : " abort\n";
      running.erase(t);
    } else if (!t->committing) {
      for (const auto& [target, value] : t->writes) memory[target] = value;
      t->committing = below(4) == 0;
      text += t->committing ? " try-commit\n" : " commit\n";
      if (!t->committing) running.erase(t);
    } else {
      text += below(8) == 0 ? " abort\n" : " commit\n";
      running.erase(t);
    }
  }
  for (const Running& t : running) text += t.committing ? t.name + " commit\n" : "";
  return text;
}

/// One reader that aborts, among short serial updates: where fairness decides between opacity and SSER+.
inline std::string random_doomed_reader(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::array<unsigned, 3> memory{};
  unsigned last_value = 0;
  std::string text;
  const auto step = [&](const std::string& name, bool writes, std::array<unsigned, 3>& view) {
    const std::size_t variable = random() % 3;
    if (writes) view[variable] = ++last_value;
    const unsigned value = view[variable] != 0 ? view[variable] : memory[variable];
    text += name + (writes ? " write " : " read ") + static_cast<char>('x' + variable) + " " +
            std::to_string(value) + "\n";
  };
  std::array<unsigned, 3> reader{};
  const std::size_t before = random() % 3;
  for (std::size_t writer = 0; writer < 4; ++writer) {
    if (writer == before) text += "R begin\n";
    const std::string name = "W" + std::to_string(writer);
    std::array<unsigned, 3> view = memory;
    text += name + " begin\n";
    for (std::size_t steps = 1 + random() % 2; steps > 0; --steps) step(name, random() % 4 != 0, view);
    const bool pending = random() % 4 == 0;
    text += name + (pending ? " try-commit\n" : " commit\n");
    memory = view;
    for (std::size_t steps = writer < before ? 0 : random() % 3; steps > 0; --steps)
      step("R", random() % 5 == 0, reader);
    if (pending) text += name + " commit\n";
  }
  return text + "R abort\n";
}

}  // namespace stmexp::check
