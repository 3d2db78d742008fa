#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::table {

/// A zip archive in memory.
class ZipArchive {
 public:
  /// Its text is the reason, as a clause.
  struct Damaged : std::runtime_error {
    using std::runtime_error::runtime_error;
  };
  struct Entry {
    std::string name;
    /// Once unzipped, as the archive states it.
    std::size_t size = 0;
    std::size_t offset = 0;
  };

  /// `bytes` must outlive it. Throws Damaged, as `read` does.
  explicit ZipArchive(std::string_view bytes);

  const std::vector<Entry>& entries() const { return entries_; }

  /// Calls `take` on each piece of the content, and last on an empty one.
  void read(const Entry& entry, const std::function<void(std::string_view piece)>& take);

 private:
  struct Cursor;

  std::shared_ptr<Cursor> cursor_;
  std::shared_ptr<void> archive_;
  std::vector<Entry> entries_;
};

}  // namespace hfhr::table
