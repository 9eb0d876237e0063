// This program exports nothing, and the module hides all but one function.
#include <dlfcn.h>

#include "scenes.hpp"

// Puts the library's note where mold does: in a segment aligned to 8 bytes, after a note that is padded to 4.
asm(R"(
  .pushsection .note.stmexp, "a", %note
  .balign 8
  .long 4, 4, 0
  .asciz "any"
  .long 0
  .popsection
)");

namespace stmexp::test {
namespace {

/// The same protocol as `stm`, in a module that has been opened and closed again.
AnyStm& twin_in_module(const AnyStm& stm) {
  void* module = dlopen(STMEXP_TEST_MODULE, RTLD_NOW | RTLD_LOCAL);
  if (module == nullptr) throw std::runtime_error(dlerror());
  const Stms& stms = *reinterpret_cast<const Stms* (*)()>(dlsym(module, "stmexp_test_every_stm"))();
  dlclose(module);
  return **std::find_if(stms.begin(), stms.end(), [&](const auto& twin) { return twin->name == stm.name; });
}

TEST_ON_EVERY_STM(Modules, ShareTransactionsWakeUpsAndGarbage) {
  AnyStm& twin = twin_in_module(stm);
  ASSERT_NE(&twin, &stm);
  // Each module makes what the other uses; the types are the same but for their anonymous namespace.
  const auto count = twin.number();
  const auto undone = [&] {
    twin.add(*count, 5);
    EXPECT_EQ(stm.load(*count), 5);
    throw std::runtime_error("undo");
  };
  EXPECT_THROW(stm.atomically(undone), std::runtime_error);
  EXPECT_EQ(stm.load(*count), 0);

  std::jthread other([&] {
    for (int round = 0; round < 1000; ++round) twin.add(*count, 1);
  });
  for (int round = 0; round < 1000; ++round) stm.add(*count, 1);
  stm.atomically([&] {
    if (stm.load(*count) != 2000) twin.atomically([&] { twin.retry(); });
  });

  std::atomic<bool> destroyed = false;
  const auto owner = stm.owner(when_destroyed([&] { destroyed = true; }));
  twin.store(*owner, nullptr);
  stm.quiesce();
  EXPECT_TRUE(destroyed);
}

}  // namespace
}  // namespace stmexp::test
