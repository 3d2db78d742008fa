#pragma once

#include <cstddef>
#include <deque>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "table/cell_format.hpp"
#include "table/table.hpp"
#include "table/xml_archive.hpp"

namespace hfhr::table {

/// npos unless it starts with digits.
std::size_t to_index(std::string_view digits);

inline bool is_true(std::string_view flag) { return flag == "1" || flag == "true"; }

/// Counted from 1, and 0 for none.
std::size_t column_in(std::string_view place);

/// A block of a sheet's cells.
struct Area {
  /// From "B2:D9", or "B2".
  explicit Area(std::string_view places);
  bool contains(std::size_t row, std::size_t column) const {
    return row >= top && row <= bottom && column >= left && column <= right;
  }
  std::size_t top, left, bottom, right;
};

/// Gathers the text of a string, without the phonetic guide that Japanese has.
struct RichText {
  void open(std::string_view name) { is_phonetic |= name == "rPh"; }
  void close(std::string_view name, const std::string& part) {
    if (name == "rPh") is_phonetic = false;
    if (name == "t" && !is_phonetic) text += part;
  }
  std::string text;
  bool is_phonetic = false;
};

/// All of a workbook but its sheets' cells. Throws InputError.
class Book {
 public:
  struct Sheet {
    std::string name;
    std::string path;
    bool is_hidden;
  };

  Book(std::string_view bytes, const std::string& file, SheetCells given);

  bool reads_stored() const { return are_stored(cells); }

  /// Without escapes, and on one line, so that a line of the CSV is a row of the sheet.
  std::string plain(std::string_view text) const;
  std::string shared_text(std::size_t index) const;
  /// The Total Rows of the tables that the sheet declares.
  std::vector<Area> totals_in(const Sheet& sheet);
  /// Counts memory that is now in use, and refuses a workbook that needs too much.
  void keep(std::size_t bytes);

  std::string source;
  SheetCells cells;
  XmlArchive archive;
  std::vector<Sheet> sheets;
  std::vector<CellFormat> styles;
  bool counts_from_1904 = false;
  bool awaits_calculation = false;

 private:
  struct Link {
    std::string type;
    std::string path;
  };

  std::map<std::string, Link> links_of(const std::filesystem::path& part);
  void read_index(const std::string& path, std::map<std::string, Link>& links);
  void read_texts(const std::string& path);
  void read_styles(const std::string& path);

  std::string texts_;
  std::deque<std::size_t> text_starts_{0};
  std::size_t kept_ = 0;
};

}  // namespace hfhr::table
