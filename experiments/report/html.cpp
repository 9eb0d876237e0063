#include <stmexp/experiments/report/html.hpp>

#include <fmt/core.h>

#include <map>
#include <utility>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::report {

std::string escaped(std::string_view text) {
  std::string markup;
  for (const char letter : text) {
    switch (letter) {
      case '&':
        markup += "&amp;";
        break;
      case '<':
        markup += "&lt;";
        break;
      case '>':
        markup += "&gt;";
        break;
      case '"':
        markup += "&quot;";
        break;
      case '\'':
        markup += "&#39;";
        break;
      default:
        markup += letter;
    }
  }
  return markup;
}

std::string element(std::string_view name, std::string_view text, std::string_view css_class) {
  return fmt::format("<{0}{1}>{2}</{0}>", name,
                     css_class.empty() ? "" : fmt::format(" class=\"{}\"", css_class), escaped(text));
}

std::string table_as_html(const Table& table) {
  const auto row_markup = [&](const std::vector<std::string>& cells, const char* tag) {
    std::string markup = "<tr>";
    for (std::size_t column = 0; column < cells.size(); ++column) {
      const char* kind = column >= table.text_columns ? "n" : cells[column].size() > 40 ? "long" : "";
      markup += element(tag, cells[column], kind);
    }
    return markup + "</tr>\n";
  };
  std::string markup = "<div class=\"scroll\"><table>";
  if (!table.header.empty()) markup += row_markup(table.header, "th");
  for (const auto& row : table.rows) markup += row_markup(row, "td");
  return markup + "</table></div>\n";
}

std::string folded(std::string_view summary_markup, std::string_view markup) {
  return fmt::format("<details><summary>{}</summary>\n{}</details>\n", summary_markup, markup);
}

std::string heading_markup(std::string_view machine, bool modelled, std::string_view settings) {
  const char* source = modelled ? "modelled" : "measured";
  return fmt::format("{} <span class=\"badge {}\">{}</span> {}", element("b", machine), source, source,
                     element("span", settings, "settings"));
}

std::string machine_drawing(const analysis::HardwareFacts& machine, const analysis::PlacementFacts& placement,
                            const std::vector<std::string>& clocks) {
  // Package, node, core: the threads on it.
  std::map<unsigned, std::map<unsigned, std::map<unsigned, std::vector<std::string>>>> packages;
  for (const analysis::CpuPlace& cpu : machine.cpus) packages[cpu.package][cpu.numa_node][cpu.core];
  for (std::size_t thread = 0; thread < placement.threads.size(); ++thread) {
    const analysis::CpuPlace& cpu = placement.threads[thread];
    packages[cpu.package][cpu.numa_node][cpu.core].push_back(std::to_string(thread));
  }
  std::map<unsigned, std::string> clock_tags;
  for (const std::string& clock : clocks) {
    const auto sites = placement.clock_nodes.find(clock);
    if (sites == placement.clock_nodes.end()) continue;
    std::map<unsigned, std::size_t> counters;
    for (const unsigned node : sites->second) ++counters[node];
    for (const auto& [node, count] : counters) {
      clock_tags[node] += element("span", count == 1 ? clock : fmt::format("{} ×{}", clock, count), "clock");
    }
  }

  std::string markup = "<div class=\"sockets\">";
  for (const auto& [package, nodes] : packages) {
    markup += fmt::format("<div class=\"socket\"><b>socket {}</b>", package);
    for (const auto& [node, cores] : nodes) {
      // A node may span packages; its clocks are drawn once.
      markup += fmt::format("<div class=\"node\"><div>node {} {}</div><div class=\"cores\">", node,
                            std::exchange(clock_tags[node], ""));
      for (const auto& [core, threads] : cores) {
        markup += element(
            "span",
            threads.size() > 4 ? fmt::format("{} +{}", threads[0], threads.size() - 1) : join(threads, " "),
            threads.empty() ? "" : "used");
      }
      markup += "</div></div>";
    }
    markup += "</div>\n";
  }
  return markup + "</div>\n";
}

}  // namespace stmexp::report
