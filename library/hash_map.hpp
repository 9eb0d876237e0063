#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <stmexp/stmexp.hpp>

namespace stmexp {

/// A hash map whose operations are part of the caller's transaction.
///
/// It is a trie on the bits of the hash, with a few entries in each leaf. A full leaf splits, so the map
/// grows without a rehash or a shared count, and operations conflict only if their keys share a leaf.
template <class Key, class Value, class S = Stm<>, class Hash = std::hash<Key>,
          class Equal = std::equal_to<Key>>
class HashMap {
  using Tx = typename S::Tx;

 public:
  explicit HashMap(Hash hash = Hash(), Equal equal = Equal())
      : hash_(std::move(hash)), equal_(std::move(equal)) {}

  [[nodiscard]] std::optional<Value> find(Tx& tx, const Key& key) const {
    const Place place = place_of(tx, key);
    if (place.entry == nullptr) return std::nullopt;
    return place.entry->value;
  }

  [[nodiscard]] bool contains(Tx& tx, const Key& key) const { return place_of(tx, key).entry != nullptr; }

  /// Returns false, and changes nothing, if the key is present.
  bool insert(Tx& tx, Key key, Value value) {
    const Place place = place_of(tx, key);
    if (place.entry == nullptr) put(tx, place, std::move(key), std::move(value));
    return place.entry == nullptr;
  }

  /// Returns whether the key is new.
  bool insert_or_assign(Tx& tx, Key key, Value value) {
    const Place place = place_of(tx, key);
    put(tx, place, std::move(key), std::move(value));
    return place.entry == nullptr;
  }

  /// Returns whether the key was present.
  bool erase(Tx& tx, const Key& key) {
    const Place place = place_of(tx, key);
    if (place.entry != nullptr) tx.write(*place.slot, Node{others_in(place), nullptr});
    return place.entry != nullptr;
  }

  /// Calls `visit(key, value)` for each entry, in no particular order. Like the three below, it conflicts
  /// with every change.
  template <class Visit>
  void for_each(Tx& tx, Visit visit) const {
    for_each_leaf(tx, root_, [&](const Entries& entries) {
      for (const auto& entry : entries) visit(entry->key, entry->value);
    });
  }

  [[nodiscard]] std::size_t size(Tx& tx) const {
    std::size_t count = 0;
    for_each_leaf(tx, root_, [&count](const Entries& entries) { count += entries.size(); });
    return count;
  }

  [[nodiscard]] bool empty(Tx& tx) const { return size(tx) == 0; }

  void clear(Tx& tx) {
    for (Slot& slot : root_.slots) tx.write(slot, Node{});
  }

 private:
  static constexpr unsigned kBitsPerLevel = 4;
  static constexpr unsigned kLevels = 64 / kBitsPerLevel;
  static constexpr std::size_t kEntriesInLeaf = 8;

  struct Entry {
    Word hash;
    Key key;
    Value value;
  };
  /// Shared between the versions of a leaf, so that a change copies no other key or value.
  using Entries = std::vector<std::shared_ptr<const Entry>>;
  struct Branch;

  /// A branch, or else a leaf. Ownership is ordinary, so an attempt that is undone leaves nothing behind.
  struct Node {
    Entries entries;
    std::shared_ptr<Branch> branch;
  };
  using Slot = typename S::template Var<Node>;

  struct Branch {
    mutable std::array<Slot, 1U << kBitsPerLevel> slots;
  };

  struct Place {
    Word hash;
    Slot* slot;
    unsigned level;
    const Node* leaf;
    const Entry* entry;  ///< null if the key is absent
  };

  static std::size_t index_of(Word hash, unsigned level) {
    return (hash << (kBitsPerLevel * level)) >> (64 - kBitsPerLevel);
  }

  Place place_of(Tx& tx, const Key& key) const {
    // std::hash may be the identity, which would leave the upper bits equal.
    const Word hash = static_cast<Word>(hash_(key)) * 0x9E3779B97F4A7C15U;
    const Branch* branch = &root_;
    for (unsigned level = 0;; ++level) {
      Slot& slot = branch->slots[index_of(hash, level)];
      const Node& node = tx.view(slot);
      branch = node.branch.get();
      if (branch != nullptr) continue;
      const auto found = std::find_if(node.entries.begin(), node.entries.end(), [&](const auto& entry) {
        return entry->hash == hash && equal_(entry->key, key);
      });
      return {hash, &slot, level, &node, found == node.entries.end() ? nullptr : found->get()};
    }
  }

  static Entries others_in(const Place& place) {
    Entries others;
    others.reserve(place.leaf->entries.size() + 1);
    for (const auto& entry : place.leaf->entries) {
      if (entry.get() != place.entry) others.push_back(entry);
    }
    return others;
  }

  static void put(Tx& tx, const Place& place, Key&& key, Value&& value) {
    Entries entries = others_in(place);
    entries.push_back(std::make_shared<const Entry>(Entry{place.hash, std::move(key), std::move(value)}));
    if (entries.size() <= kEntriesInLeaf || place.level + 1 == kLevels)
      return tx.write(*place.slot, Node{std::move(entries), nullptr});
    const auto make_branch = [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      std::array<Entries, sizeof...(Index)> parts;
      for (auto& entry : entries) parts[index_of(entry->hash, place.level + 1)].push_back(std::move(entry));
      return std::shared_ptr<Branch>(new Branch{{Slot(Node{std::move(parts[Index]), nullptr})...}});
    };
    tx.write(*place.slot, Node{{}, make_branch(std::make_index_sequence<1U << kBitsPerLevel>())});
  }

  template <class Visit>
  static void for_each_leaf(Tx& tx, const Branch& branch, const Visit& visit) {
    for (const Slot& slot : branch.slots) {
      const Node& node = tx.view(slot);
      node.branch ? for_each_leaf(tx, *node.branch, visit) : visit(node.entries);
    }
  }

  [[no_unique_address]] Hash hash_;
  [[no_unique_address]] Equal equal_;
  Branch root_;
};

}  // namespace stmexp
