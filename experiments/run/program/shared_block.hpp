#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>

#include <stmexp/experiments/files/results/durable_file.hpp>

namespace stmexp::program {

/// A path by which other processes open one of ours, whatever descriptors they close.
inline std::string path_of(const Descriptor& descriptor) {
  return "/proc/" + std::to_string(::getpid()) + "/fd/" + std::to_string(descriptor.get());
}

/// A T of zero bytes, which a program and all its children can map.
template <class T>
class SharedBlock {
 public:
  SharedBlock() : file_(::memfd_create("stmexp", MFD_CLOEXEC)) {
    if (file_.get() >= 0 && ::ftruncate(file_.get(), sizeof(T)) == 0)
      memory_ = ::mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED, file_.get(), 0);
    if (memory_ == MAP_FAILED)
      throw std::system_error(errno, std::generic_category(), "cannot share memory with the program");
    (*this)->layout = sizeof(T);
  }
  SharedBlock(const SharedBlock&) = delete;
  SharedBlock& operator=(const SharedBlock&) = delete;
  ~SharedBlock() { ::munmap(memory_, sizeof(T)); }

  T* operator->() const { return static_cast<T*>(memory_); }
  T& operator*() const { return *static_cast<T*>(memory_); }
  [[nodiscard]] std::string path() const { return path_of(file_); }

 private:
  Descriptor file_;
  void* memory_ = MAP_FAILED;
};

}  // namespace stmexp::program
