#pragma once

// The little of netCDF-4 that posterior.nc needs. That format is HDF5 with a few conventions, and
// netCDF's own library would bring clients for HTTP and XML with it.

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::store::netcdf {

using Extent = std::vector<std::size_t>;

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

enum class Type { kFloat, kDouble, kInteger, kBoolean };

/// Valid while its file is open, as a group is.
struct Variable {
  std::int64_t id;

  void put(const Extent& start, const Extent& count, const std::vector<float>& values) const;
  void put(const Extent& start, const Extent& count, const std::vector<double>& values) const;
  std::vector<float> get(const Extent& start, const Extent& count) const;
  Extent shape() const;
  std::vector<std::string> dimensions() const;
};

struct Group {
  std::int64_t id;
  /// Of the whole file.
  int* dimension_count;

  Group add_group(const std::string& name) const;
  Group group(const std::string& name) const;

  /// Each dimension comes with a coordinate of the same name: 0, 1, 2…, or the given labels.
  void add_dimension(const std::string& name, std::size_t size) const;
  void add_dimension(const std::string& name, const std::vector<long long>& labels) const;
  void add_dimension(const std::string& name, const std::vector<std::string>& labels) const;

  Variable add_variable(const std::string& name, Type type,
                        const std::vector<std::string>& dimensions) const;
  Variable variable(const std::string& name) const;
  /// The labels of a dimension; empty if it has none that are text.
  std::vector<std::string> labels(const std::string& dimension) const;

  void set_attribute(const std::string& name, const std::string& text) const;
  std::optional<std::string> attribute(const std::string& name) const;
};

class File {
 public:
  /// Creates a file in memory.
  File();
  /// Creates one on the disk.
  explicit File(const std::filesystem::path& path);
  /// Reads one from memory, which must outlive it.
  explicit File(std::string_view bytes);
  File(const File&) = delete;
  ~File();

  Group root() { return {id_, &dimension_count_}; }
  /// Unlike the destructor, reports a failure to write.
  void close();
  /// For a file that was created in memory.
  std::string close_and_take();

 private:
  std::int64_t id_ = -1;
  int dimension_count_ = 0;
  std::string bytes_;
};

}  // namespace hfhr::store::netcdf
