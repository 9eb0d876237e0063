#include <stmexp/library/itm/seating.hpp>

#include <dirent.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <span>
#include <string>

#include <stmexp/library/itm/abi.hpp>
#include <stmexp/library/itm/variables.hpp>

namespace stmexp::itm {
namespace {

/// The number with which the file starts.
std::optional<unsigned> leading_number(const std::string& path) {
  std::FILE* const file = std::fopen(path.c_str(), "re");
  if (file == nullptr) return std::nullopt;
  char text[16];
  const std::size_t size = std::fread(text, 1, sizeof text, file);
  std::fclose(file);
  unsigned number = 0;
  return std::from_chars(text, text + size, number).ec == std::errc{} ? std::optional(number) : std::nullopt;
}

Seat place_of(unsigned cpu) {
  const std::string folder = "/sys/devices/system/cpu/cpu" + std::to_string(cpu);
  Seat place;
  place.package = leading_number(folder + "/topology/physical_package_id").value_or(0);
  // A cache goes by its first CPU. Without an L3, the package stands for it.
  place.l3 = leading_number(folder + "/cache/index3/shared_cpu_list").value_or(place.package);
  if (DIR* const entries = opendir(folder.c_str())) {
    while (const dirent* entry = readdir(entries)) {
      const std::string_view name = entry->d_name;
      if (name.starts_with("node"))
        std::from_chars(name.data() + 4, name.data() + name.size(), place.numa_node);
    }
    closedir(entries);
  }
  return place;
}

bool same_place(const Seat& a, const Seat& b) {
  return a.package == b.package && a.numa_node == b.numa_node && a.l3 == b.l3;
}

class CpuSet {
 public:
  explicit CpuSet(std::span<const unsigned> cpus)
      : sets_(*std::max_element(cpus.begin(), cpus.end()) / CPU_SETSIZE + 1) {
    for (const unsigned cpu : cpus) CPU_SET_S(cpu, bytes(), sets_.data());
  }

  [[nodiscard]] std::size_t bytes() const { return sets_.size() * sizeof(cpu_set_t); }
  [[nodiscard]] const cpu_set_t* data() const { return sets_.data(); }

 private:
  std::vector<cpu_set_t> sets_;
};

/// Otherwise the threads that a pinned one starts would all begin on its CPU.
void start_new_threads_on(const CpuSet& cpus) {
  pthread_attr_t attributes;
  if (pthread_getattr_default_np(&attributes) != 0) return;
  pthread_attr_setaffinity_np(&attributes, cpus.bytes(), cpus.data());
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

}  // namespace

Seating::Seating(std::vector<unsigned> cpus, unsigned count) : cpus_(std::move(cpus)), taken_(count) {
  std::vector<Seat> places;
  if (cpus_.empty()) {
    for (long cpu = 0, end = std::max(1L, sysconf(_SC_NPROCESSORS_CONF)); cpu < end; ++cpu) {
      const Seat place = place_of_cpu_.emplace_back(place_of(static_cast<unsigned>(cpu)));
      if (std::none_of(places.begin(), places.end(),
                       [&](const Seat& other) { return same_place(place, other); }))
        places.push_back(place);
    }
  } else {
    for (const unsigned cpu : cpus_) places.push_back(place_of(cpu));
  }
  for (unsigned seat = 0; seat < count; ++seat) seats_.push_back(places[seat % places.size()]);
}

std::optional<unsigned> Seating::take() {
  auto seat = static_cast<std::size_t>(std::find(taken_.begin(), taken_.end(), false) - taken_.begin());
  if (seat == taken_.size()) return std::nullopt;
  if (!cpus_.empty()) {
    const unsigned cpu = cpus_[seat % cpus_.size()];
    const CpuSet set({&cpu, 1});
    if (sched_setaffinity(0, set.bytes(), set.data()) != 0)
      refuse(std::string(variable::kCpus) + " names CPU " + std::to_string(cpu) +
             ", on which no thread can run");
    start_new_threads_on(CpuSet(cpus_));
  } else if (const auto cpu = static_cast<std::size_t>(sched_getcpu()); cpu < place_of_cpu_.size()) {
    std::size_t near = seat;
    while (near < seats_.size() && (taken_[near] || !same_place(seats_[near], place_of_cpu_[cpu]))) ++near;
    if (near < seats_.size()) seat = near;
  }
  taken_[seat] = true;
  return static_cast<unsigned>(seat);
}

}  // namespace stmexp::itm
