#include "support/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "support/wording.hpp"

namespace hfhr::support {
namespace fs = std::filesystem;
namespace {

int open_flags(File::Mode mode) {
  if (mode == File::Mode::kRead) return O_RDONLY;
  return mode == File::Mode::kUpdate ? O_RDWR | O_CREAT : O_WRONLY | O_CREAT | O_TRUNC;
}

struct stat status_of(int descriptor) {
  struct stat status {};
  ::fstat(descriptor, &status);
  return status;
}

bool is_written_in_place(const fs::path& path) {
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  return (fs::exists(status) && !fs::is_regular_file(status)) ||
         path.native().starts_with("/dev/std") || path.native().starts_with("/dev/fd/");
}

// The file that a link leads to is replaced, and the link stays.
fs::path follow_link(const fs::path& path) {
  std::error_code error;
  if (is_written_in_place(path) || !fs::is_symlink(path, error)) return path;
  const fs::path target = fs::canonical(path, error);
  return error ? path : target;
}

fs::path temporary_name(const fs::path& path) {
  return is_written_in_place(path)
             ? path
             : fs::path(fmt::format("{}.{}{}", path.string(), ::getpid(), AtomicFile::kSuffix));
}

}  // namespace

File::File(fs::path path, Mode mode)
    : path_(std::move(path)),
      descriptor_(::open(path_.c_str(), open_flags(mode) | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) {
    throw input_error("cannot {} '{}': {}. Check the path and its permissions.",
                      mode == Mode::kRead ? "read" : "write", path_.string(), std::strerror(errno));
  }
}

File::~File() { ::close(descriptor_); }

void File::fail(std::string_view action) const {
  const bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
  throw std::runtime_error(fmt::format("cannot {} '{}': {}.{}", action, path_.string(),
                                       std::strerror(errno),
                                       full ? " Free some disk space and try again." : ""));
}

void File::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail("write");
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

void File::read_at(std::uint64_t offset, void* out, std::size_t bytes) const {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t got = ::pread(descriptor_, static_cast<char*>(out) + done, bytes - done,
                                static_cast<off_t>(offset + done));
    if (got == 0) errno = ENODATA;
    if (got <= 0 && errno != EINTR) fail("read");
    if (got > 0) done += static_cast<std::size_t>(got);
  }
}

void File::truncate(std::uint64_t bytes) {
  const auto length = static_cast<off_t>(bytes);
  if (::ftruncate(descriptor_, length) != 0 || ::lseek(descriptor_, length, SEEK_SET) < 0) {
    fail("write");
  }
}

void File::sync() {
  if (::fsync(descriptor_) != 0 && errno != EINVAL) fail("write");
}

// A file system without locks must not stop a run, so only a lock that is held counts.
bool File::try_lock() {
  return ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

std::uint64_t File::size() const {
  return static_cast<std::uint64_t>(status_of(descriptor_).st_size);
}

bool File::is_still_at_its_path() const {
  struct stat there {};
  return ::stat(path_.c_str(), &there) == 0 && there.st_ino == status_of(descriptor_).st_ino;
}

std::string File::read_rest() {
  std::string bytes;
  bytes.reserve(size());
  std::string piece(1 << 16, '\0');
  while (const ssize_t got = ::read(descriptor_, piece.data(), piece.size())) {
    if (got < 0 && errno == EISDIR)
      throw input_error("'{}' is a folder. Give a file.", path_.string());
    if (got < 0 && errno != EINTR) fail("read");
    if (got > 0) bytes.append(piece, 0, static_cast<std::size_t>(got));
  }
  return bytes;
}

std::shared_ptr<const char> File::map() const {
  const std::size_t length = size();
  void* const start =
      ::mmap(nullptr, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE, descriptor_, 0);
  if (start == MAP_FAILED) fail("read");  // NOLINT(performance-no-int-to-ptr)
  return {static_cast<const char*>(start),
          [start, length](const char*) { ::munmap(start, length); }};
}

std::pair<std::uint64_t, std::int64_t> File::stamp() const {
  const struct stat status = status_of(descriptor_);
  return {status.st_size, status.st_mtime};
}

AtomicFile::AtomicFile(const fs::path& path)
    : path_(follow_link(path)),
      temporary_(temporary_name(path_)),
      file_(temporary_, File::Mode::kReplace) {}

AtomicFile::~AtomicFile() {
  std::error_code ignored;
  if (temporary_ != path_) fs::remove(temporary_, ignored);
}

void AtomicFile::commit() {
  if (temporary_ == path_) return;
  file_.sync();
  fs::rename(temporary_, path_);
}

void write_file(const fs::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

std::string read_file(const fs::path& path) { return File(path, File::Mode::kRead).read_rest(); }

void make_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (!error && ::access(folder.c_str(), W_OK) != 0) error.assign(errno, std::generic_category());
  if (error) {
    throw input_error("cannot write to the folder '{}': {}. Choose another `--out`.",
                      folder.string(), error.message());
  }
}

}  // namespace hfhr::support
