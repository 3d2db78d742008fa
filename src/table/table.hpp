#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/notice.hpp"

namespace hfhr::table {

/// Which text stands for a workbook's cell. It changes names and values, so a model keeps the way
/// in which it was trained.
enum class SheetCells : std::uint8_t {
  kStored,      ///< its value; two rows of headers are joined too
  kShown,       ///< nearer to what a spreadsheet shows
  kEveryShown,  ///< likewise, with Total Rows and formulas that have no result
  kFilled       ///< as the first, and a cell that is merged down a column holds for all its rows
};

inline bool are_stored(SheetCells cells) {
  return cells == SheetCells::kStored || cells == SheetCells::kFilled;
}

/// What the user settled about a file's form. An empty field is detected.
struct ReadOptions {
  std::string delimiter;
  std::string decimal;
  std::string encoding;
  std::optional<bool> header;
  /// For a large file. The table is the same for any number.
  std::size_t threads = 1;
  /// Of a workbook: a name, or a position from 1.
  std::string sheet;
  /// Numbers or ranges of lines, such as "1-3,5".
  std::string skip_lines;
  std::string keep_lines;
  /// Cells that stand for a missing one, and so are no units.
  std::vector<std::string> missing;
  /// Whether a header alone is a table.
  bool may_be_empty = false;
  SheetCells sheet_cells = SheetCells::kFilled;
};

struct Column;
struct Contents;

/// Cells in named columns. Copies share them.
class Table {
 public:
  Table();
  explicit Table(const std::shared_ptr<const Contents>& contents);

  /// The file's name, for messages.
  const std::string& source() const;
  /// Unique, not empty, and valid UTF-8.
  const std::vector<std::string>& names() const;
  std::size_t rows() const;
  /// If this is a part of a file: the rows above it, and those of all parts.
  std::size_t first_row() const;
  std::size_t rows_in_all() const;
  /// The cell's text, without quotes and surrounding space. Throws InputError if it has a flaw.
  std::string cell(std::size_t row, std::size_t column) const;
  /// A column by name or else by position from 1. Throws InputError naming `option`.
  std::size_t find_column(std::string_view name, const Message& option) const;
  /// The same for a list, split at commas or not, in which a name may itself hold commas.
  std::vector<std::size_t> find_columns(const std::vector<std::string>& list,
                                        const Message& option) const;
  /// How the file was read.
  const Notes& notices() const;
  /// Changes when the file's content does.
  std::uint64_t fingerprint() const;

  bool has_header() const;
  bool is_in_memory() const;
  const Column& column(std::size_t index) const { return *columns_[index]; }
  /// Reads a column's cells another way. `cell` still gives them as they were written.
  void replace(std::size_t index, Column column);
  /// "line 7", for messages.
  std::string place(std::size_t row) const;
  /// "'data.csv', line 7, column 'age'", to open a message.
  std::string locate(std::size_t row, std::size_t column) const;

 private:
  std::optional<std::size_t> look_up(std::string_view name) const;

  std::shared_ptr<const Contents> contents_;
  std::vector<std::shared_ptr<const Column>> columns_;
};

/// The bytes of a file, or of standard input for "-", as they are.
std::string read_bytes(const std::string& path);

/// What messages call the file at `path`.
std::string source_name(const std::string& path);

/// `known_names` are the columns of the training file, if there was one: they settle whether a
/// short file has a header.
Table parse_table(std::string bytes, const std::string& source, const ReadOptions& given,
                  const std::vector<std::string>& known_names = {});

/// Reads the same from a file, a few rows at a time if its form allows. `visit` gets at least one
/// part, which lasts until it returns. Each has the notices of the whole.
void read_in_parts(const std::string& path, const ReadOptions& options,
                   const std::vector<std::string>& known_names,
                   const std::function<void(const Table&)>& visit);

}  // namespace hfhr::table
