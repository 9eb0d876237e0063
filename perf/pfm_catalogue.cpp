#include <stmexp/perf/pfm_catalogue.hpp>

#include <perfmon/pfmlib_perf_event.h>
#include <strings.h>

#include <algorithm>
#include <bit>
#include <sstream>

namespace stmexp::perf {
namespace {

bool same_name(const std::string& left, const std::string& right) {
  return strcasecmp(left.c_str(), right.c_str()) == 0;
}

struct EventName {
  std::string pmu;
  std::string event;
  std::vector<std::string> attributes;

  explicit EventName(const std::string& text) {
    const std::size_t separator = text.find("::");
    if (separator != std::string::npos) pmu = text.substr(0, separator);
    // Vendors' manuals write EVENT.MASK, which libpfm accepts too.
    std::string rest = separator == std::string::npos ? text : text.substr(separator + 2);
    std::replace(rest.begin(), rest.end(), '.', ':');
    std::istringstream parts(rest + ':');
    std::getline(parts, event, ':');
    for (std::string part; std::getline(parts, part, ':');) attributes.push_back(part);
  }

  [[nodiscard]] std::string text() const {
    std::string joined = pmu.empty() ? event : pmu + "::" + event;
    for (const std::string& attribute : attributes) joined += ':' + attribute;
    return joined;
  }
};

std::vector<pfm_pmu_info_t> catalogued_pmus() {
  // A later libpfm than the one built against has more than PFM_PMU_MAX, and refuses numbers past its own.
  constexpr int kMostPmus =
      static_cast<int>(std::bit_ceil(unsigned{PFM_PMU_MAX}));  // all that the enum can hold
  std::vector<pfm_pmu_info_t> pmus;
  if (pfm_initialize() != PFM_SUCCESS) return pmus;
  for (int id = PFM_PMU_NONE; id < kMostPmus; ++id) {
    pfm_pmu_info_t pmu{};
    pmu.size = sizeof pmu;
    if (pfm_get_pmu_info(static_cast<pfm_pmu_t>(id), &pmu) == PFM_SUCCESS) pmus.push_back(pmu);
  }
  return pmus;
}

/// Calls `visit(pmu, event)` for the events of the named PMU, or of all if `only` is empty.
template <class Visitor>
void for_each_event(const std::string& only, Visitor visit) {
  for (const pfm_pmu_info_t& pmu : catalogued_pmus()) {
    if (!only.empty() && !same_name(only, pmu.name)) continue;
    for (int index = pmu.first_event; index != -1; index = pfm_get_event_next(index)) {
      pfm_event_info_t event{};
      event.size = sizeof event;
      if (pfm_get_event_info(index, PFM_OS_PERF_EVENT_EXT, &event) == PFM_SUCCESS) visit(pmu, event);
    }
  }
}

std::vector<std::string> attributes_of(const pfm_event_info_t& event) {
  std::vector<std::string> names;
  for (int index = 0; index < event.nattrs; ++index) {
    pfm_event_attr_info_t attribute{};
    attribute.size = sizeof attribute;
    if (pfm_get_event_attr_info(event.idx, index, PFM_OS_PERF_EVENT_EXT, &attribute) == PFM_SUCCESS) {
      names.emplace_back(attribute.name);
    }
  }
  return names;
}

/// The index of the first attribute that is not among `offered`, or their number.
std::size_t first_unknown(const std::vector<std::string>& given, const std::vector<std::string>& offered) {
  const auto unknown = std::find_if(given.begin(), given.end(), [&](const std::string& attribute) {
    const std::string key = attribute.substr(0, attribute.find('='));
    return std::none_of(offered.begin(), offered.end(), [&](const auto& own) { return same_name(own, key); });
  });
  return static_cast<std::size_t>(unknown - given.begin());
}

int encode_for_kernel(const std::string& name, perf_event_attr& attributes) {
  if (const int result = pfm_initialize(); result != PFM_SUCCESS) return result;
  pfm_perf_encode_arg_t encoding{};
  encoding.size = sizeof encoding;
  encoding.attr = &attributes;
  return pfm_get_os_event_encoding(name.c_str(), PFM_PLM3, PFM_OS_PERF_EVENT_EXT, &encoding);
}

}  // namespace

std::vector<std::string> present_pmus() {
  std::vector<std::string> names;
  for (const pfm_pmu_info_t& pmu : catalogued_pmus()) {
    if (pmu.is_present != 0 && pmu.type != PFM_PMU_TYPE_UNCORE) names.emplace_back(pmu.name);
  }
  return names;
}

std::string catalogued_spelling(const std::string& name) {
  const EventName wanted(name);
  std::optional<EventName> spelt;
  for_each_event(wanted.pmu, [&](const pfm_pmu_info_t& pmu, const pfm_event_info_t& event) {
    if (spelt || pmu.is_present == 0 || !same_name(wanted.event, event.name)) return;
    const std::vector<std::string> offered = attributes_of(event);
    if (first_unknown(wanted.attributes, offered) != wanted.attributes.size()) return;
    spelt = wanted;
    if (!wanted.pmu.empty()) spelt->pmu = pmu.name;
    spelt->event = event.name;
    for (std::string& attribute : spelt->attributes) {
      const std::string key = attribute.substr(0, attribute.find('='));
      const auto same = [&](const std::string& own) { return same_name(own, key); };
      attribute.replace(0, key.size(), *std::find_if(offered.begin(), offered.end(), same));
    }
  });
  return spelt ? spelt->text() : name;
}

bool has_wrong_masks(const std::string& name) {
  perf_event_attr attributes{};
  const int result = encode_for_kernel(name, attributes);
  return result == PFM_ERR_UMASK || result == PFM_ERR_FEATCOMB || result == PFM_ERR_ATTR_VAL ||
         result == PFM_ERR_ATTR_SET;
}

std::optional<RawCode> raw_code_of(const std::string& name) {
  perf_event_attr attributes{};
  if (encode_for_kernel(name, attributes) != PFM_SUCCESS) return std::nullopt;
  if (attributes.type != PERF_TYPE_RAW && attributes.type != PERF_TYPE_SOFTWARE) return std::nullopt;
  return RawCode{attributes.type == PERF_TYPE_RAW ? "" : "software", attributes.config, attributes.config1,
                 name};
}

bool is_catalogued(const std::string& name) {
  const EventName wanted(name);
  bool found = false;
  for_each_event(wanted.pmu, [&](const pfm_pmu_info_t&, const pfm_event_info_t& event) {
    if (found || !same_name(wanted.event, event.name)) return;
    found = first_unknown(wanted.attributes, attributes_of(event)) == wanted.attributes.size();
  });
  return found;
}

std::vector<std::string> catalogued_variants(const std::string& name) {
  const EventName wanted(name);
  std::vector<std::string> other_masks;
  std::vector<std::string> other_events;
  for_each_event(wanted.pmu, [&](const pfm_pmu_info_t& pmu, const pfm_event_info_t& event) {
    EventName variant = wanted;
    if (same_name(wanted.event, event.name)) {
      const std::vector<std::string> offered = attributes_of(event);
      const std::size_t wrong = first_unknown(wanted.attributes, offered);
      if (wrong == wanted.attributes.size()) return;
      for (const std::string& attribute : offered) {
        variant.attributes[wrong] = attribute;
        other_masks.push_back(variant.text());
      }
    } else if (pmu.is_present != 0 || !wanted.pmu.empty()) {
      variant.event = event.name;
      other_events.push_back(variant.text());
    }
  });
  if (other_masks.empty() && other_events.empty() && !wanted.pmu.empty()) {
    // No table has that name, so it is the PMU that is misspelt.
    for_each_event("", [&](const pfm_pmu_info_t& pmu, const pfm_event_info_t& event) {
      EventName variant = wanted;
      variant.pmu = pmu.name;
      if (same_name(wanted.event, event.name)) other_events.push_back(variant.text());
    });
  }
  return other_masks.empty() ? other_events : other_masks;
}

}  // namespace stmexp::perf
