#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

namespace hfhr::support {

/// An open file whose every failure throws, naming the file and the system's reason.
class File {
 public:
  enum class Mode { kRead, kUpdate, kReplace };

  /// Throws InputError if the file cannot be opened.
  File(std::filesystem::path path, Mode mode);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  /// Writes after what this object wrote last, or after the length given to `truncate`.
  void write(std::string_view bytes);
  /// Safe to call from several threads.
  void read_at(std::uint64_t offset, void* out, std::size_t bytes) const;
  void truncate(std::uint64_t bytes);
  void sync();
  /// Takes an exclusive lock that ends with this object or its process; false if another has it.
  bool try_lock();
  std::uint64_t size() const;
  /// False once it has been removed or replaced.
  bool is_still_at_its_path() const;
  /// Up to the end, also of a pipe.
  std::string read_rest();
  /// The whole file, which is read as it is used.
  std::shared_ptr<const char> map() const;
  /// Changes when the file is written.
  std::pair<std::uint64_t, std::int64_t> stamp() const;

 private:
  [[noreturn]] void fail(std::string_view action) const;

  std::filesystem::path path_;
  int descriptor_;
};

/// A file that appears under its name only once it is whole. Pipes and devices are written in
/// place.
class AtomicFile {
 public:
  /// Ends the name that it has until then.
  static constexpr std::string_view kSuffix = ".partial";

  explicit AtomicFile(const std::filesystem::path& path);
  ~AtomicFile();

  void write(std::string_view bytes) { file_.write(bytes); }
  /// For a library that writes the file itself.
  const std::filesystem::path& temporary() const { return temporary_; }
  void commit();

 private:
  std::filesystem::path path_;
  std::filesystem::path temporary_;
  File file_;
};

void write_file(const std::filesystem::path& path, std::string_view bytes);
std::string read_file(const std::filesystem::path& path);

/// Creates `folder` and its parents. Throws InputError if files cannot be written there.
void make_folder(const std::filesystem::path& folder);

}  // namespace hfhr::support
