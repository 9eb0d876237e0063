// Writing that survives a kill, a power cut and a full disk. Failures are thrown as std::system_error.
#pragma once

#include <filesystem>
#include <string_view>
#include <utility>

namespace stmexp {

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  [[nodiscard]] int get() const { return number_; }

 private:
  int number_;
};

/// Afterwards the file holds all of its old content or all of the new.
void replace_file(const std::filesystem::path& path, std::string_view content);

/// Returns once `content` is on disk at the end of the existing file. A failed write is taken back.
void append_to_file(const std::filesystem::path& path, std::string_view content);

}  // namespace stmexp
