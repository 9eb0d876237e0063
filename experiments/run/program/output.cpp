#include <stmexp/experiments/run/program/output.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <vector>

#include <stmexp/experiments/files/text/strings.hpp>

namespace stmexp::program {
namespace {

constexpr std::size_t kTailBytes = 600;

void keep_last(std::string& text, std::size_t bytes) {
  text.erase(0, text.size() - std::min(text.size(), bytes));
}

}  // namespace

Output::Output(std::string expected) : expected_(std::move(expected)), found_(expected_.empty()) {
  for (Stream& stream : streams_) {
    int ends[2] = {-1, -1};
    if (::pipe2(ends, O_CLOEXEC) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot open a pipe");
    stream.read_end = Descriptor(ends[0]);
    stream.write_end = Descriptor(ends[1]);
    ::fcntl(ends[0], F_SETFL, O_NONBLOCK);
  }
}

void Output::redirect() const {
  ::dup2(streams_[0].write_end.get(), STDOUT_FILENO);
  ::dup2(streams_[1].write_end.get(), STDERR_FILENO);
  ::dup2(::open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
}

void Output::close_write_ends() {
  for (Stream& stream : streams_) stream.write_end = Descriptor();
}

void Output::read() {
  for (Stream& stream : streams_) {
    if (stream.read_end.get() < 0) continue;
    // One read of the pipe's whole size: a program that never stops printing must not keep the caller here.
    std::vector<char> buffer(
        static_cast<std::size_t>(std::max(4096, ::fcntl(stream.read_end.get(), F_GETPIPE_SZ))));
    const ssize_t count = ::read(stream.read_end.get(), buffer.data(), buffer.size());
    if (count > 0) take(stream, {buffer.data(), static_cast<std::size_t>(count)});
    if (count == 0) stream.read_end = Descriptor();
  }
}

void Output::take(Stream& stream, std::string_view text) {
  keep_last(tail_ += text, kTailBytes);
  if (found_) return;
  found_ = (stream.overlap += text).find(expected_) != std::string::npos;
  keep_last(stream.overlap, expected_.size());
}

std::string Output::ending() const {
  std::vector<std::string> lines;
  for (const std::string_view line : split(tail_, '\n')) {
    if (!trim(line).empty()) lines.emplace_back(trim(line));
  }
  return lines.empty() ? "it printed nothing" : "its output ends: " + join(lines, " | ");
}

}  // namespace stmexp::program
