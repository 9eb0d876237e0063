// The history of a multi-version variable. The newest value stays in the cell; each commit moves the one
// that it replaces to the front of a list, and retires that list node at once. Only a transaction that began
// before the commit ended follows a link to the node, and the reclaimer waits for exactly those. So old
// versions are collected without a scan, and links to freed nodes are left in place, never to be followed.
#pragma once

#include <stmexp/core/protocol.hpp>
#include <stmexp/protocols/slabs.hpp>

namespace stmexp {

struct OldVersion {
  Word value;
  Word version;
  Word older;
};

/// The caller excludes other writers, and stores the new version, with release, afterwards.
template <class Memory>
void push_old_version(const Memory& memory, Slabs<Memory>& slabs, Word& history, const Word& value,
                      Word version) {
  auto* old = static_cast<OldVersion*>(slabs.take(sizeof(OldVersion)));
  memory.store(old->value, memory.load(value, relaxed, Role::data), relaxed, Role::data);
  memory.store(old->version, version, relaxed, Role::metadata);
  memory.store(old->older, memory.load(history, relaxed, Role::metadata), relaxed, Role::metadata);
  memory.store(history, word_of(old), release, Role::metadata);
}

/// The same with a block for each version.
template <class Memory>
void push_old_version(Context<Memory>& context, Word& history, const Word& value, Word version) {
  Slabs<Memory> one_by_one(context, 0);
  push_old_version(context.memory, one_by_one, history, value, version);
}

/// The newest old version up to `snapshot`. `pass` is told of each newer one before its link is followed.
template <class Memory, class Pass>
Word find_old_version(const Memory& memory, const Word& history, Time snapshot, Pass pass) {
  for (const Word* link = &history;;) {
    const auto* old = pointer_in<const OldVersion>(memory.load(*link, acquire, Role::metadata));
    const Word version = memory.load(old->version, relaxed, Role::metadata);
    if (version <= snapshot) return memory.load(old->value, relaxed, Role::data);
    pass(version);
    link = &old->older;
  }
}

}  // namespace stmexp
