#include <stmexp/experiments/files/results/durable_file.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace stmexp {
namespace {

// Returns 0, or the error.
int write_and_sync(const Descriptor& file, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = ::write(file.get(), content.data(), content.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) content.remove_prefix(static_cast<std::size_t>(written));
  }
  return ::fdatasync(file.get()) == 0 || errno == EINVAL ? 0 : errno;
}

[[noreturn]] void throw_write_error(int error, const std::filesystem::path& path) {
  throw std::system_error(error, std::generic_category(), "cannot write " + path.string());
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

void replace_file(const std::filesystem::path& path, std::string_view content) {
  const std::filesystem::path folder = path.has_parent_path() ? path.parent_path() : ".";
  const std::filesystem::path draft = folder / ("." + path.filename().string() + ".new");
  const Descriptor file(::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  int error = file.get() < 0 ? errno : write_and_sync(file, content);
  if (error == 0 && ::rename(draft.c_str(), path.c_str()) != 0) error = errno;
  if (error != 0) {
    ::unlink(draft.c_str());
    throw_write_error(error, path);
  }
  // Without this, a power cut could bring back the old file after rows were appended to the new one.
  const Descriptor directory(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (directory.get() >= 0) ::fsync(directory.get());
}

void append_to_file(const std::filesystem::path& path, std::string_view content) {
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC));
  if (file.get() < 0) throw_write_error(errno, path);
  const off_t length = ::lseek(file.get(), 0, SEEK_END);
  if (const int error = write_and_sync(file, content)) {
    // If this fails too, readers still leave out a line that has no end.
    [[maybe_unused]] const int ignored = ::ftruncate(file.get(), length);
    throw_write_error(error, path);
  }
}

}  // namespace stmexp
