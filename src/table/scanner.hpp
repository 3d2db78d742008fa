#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace hfhr::table {

struct Dialect {
  static constexpr char kSpaces = ' ';  ///< runs of spaces and tabs
  static constexpr char kNone = '\n';   ///< a single column

  char delimiter = ',';
  bool single_quotes = false;  ///< double quotes always count
  bool backslashes = true;     ///< whether one can stand before a quote inside a cell
};

struct Field {
  std::string_view raw;    ///< trimmed, without its quotes, but with those inside still escaped
  std::size_t offset = 0;  ///< where scanning finds this field again
  char quote = '\0';
  bool backslashes = false;  ///< as the dialect has it

  std::string text() const;
};

/// One row of the file, which may span lines.
struct Record {
  std::vector<Field> fields;
  std::size_t offset = 0;
  std::size_t line = 0;
  std::size_t filled = 0;   ///< fields up to the last that is not empty
  bool comment = false;     ///< starts with "# " or "##", and is not split
  bool open_quote = false;  ///< a double quote is never closed

  std::size_t size() const { return fields.size(); }
  bool blank() const { return filled == 0 && size() == 1 && fields[0].quote == '\0'; }
  std::size_t count_filled() const;
  /// The position of the first field that is not empty, of which there must be one.
  std::size_t first_filled() const;
  /// Starts as comments do in one convention or another.
  bool marked() const;
};

/// Splits text into records. Never fails: what is malformed is for the caller to judge.
class Scanner {
 public:
  Scanner(std::string_view text, Dialect dialect, std::size_t offset = 0, std::size_t line = 1)
      : text_(text), dialect_(dialect), at_(offset), line_(line) {}

  /// False at the end of the text. Keeps at most one field beyond the limit on columns.
  bool next(Record& record);

  /// The field `skipped` fields on from here, in a record known to have it.
  Field field(std::size_t skipped = 0);

 private:
  void read_field(Field& field);
  bool read_quoted(Field& field);
  /// Steps over a delimiter; false at the end of the line.
  bool step();
  std::size_t after_padding(std::size_t at) const;
  bool ends_field(std::size_t at) const;

  std::string_view text_;
  Dialect dialect_;
  std::size_t at_;
  std::size_t line_;
  std::size_t line_end_ = 0;  ///< of the line that `at_` is in, if it is beyond `at_`
  bool open_quote_ = false;
};

}  // namespace hfhr::table
