#include "python/arrow.hpp"

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <map>
#include <string_view>
#include <unordered_map>

#include "hfhr/error.hpp"

namespace hfhr::python {
namespace {

// The layouts of these three are fixed by the interface.
struct Schema {
  const char *format, *name, *metadata;
  std::int64_t flags, child_count;
  Schema** children;
  Schema* dictionary;
  void (*release)(Schema*);
  void* producer;
};

struct Array {
  std::int64_t length, null_count, offset, buffer_count, child_count;
  const void** buffers;
  Array** children;
  Array* dictionary;
  void (*release)(Array*);
  void* producer;
};

struct Stream {
  int (*get_schema)(Stream*, Schema*);
  int (*get_next)(Stream*, Array*);
  const char* (*get_last_error)(Stream*);
  void (*release)(Stream*);
  void* producer;
};

template <class Part>
struct Owned : Part {
  Owned() : Part() {}
  Owned(const Owned&) = delete;
  ~Owned() {
    if (this->release != nullptr) this->release(this);
  }
};

// Buffers need not be aligned.
template <class T>
T item(const void* buffer, std::int64_t index) {
  T value;
  std::memcpy(&value, static_cast<const char*>(buffer) + index * std::int64_t{sizeof(T)},
              sizeof(T));
  return value;
}

bool bit(const void* buffer, std::int64_t index) {
  return (item<std::uint8_t>(buffer, index / 8) >> index % 8 & 1) != 0;
}

// Here and below, `at` includes the array's offset.
bool is_null(const Array& array, std::int64_t at) {
  if (array.null_count == 0) return false;
  return array.buffer_count == 0 || (array.buffers[0] != nullptr && !bit(array.buffers[0], at));
}

// The metadata is a count, and then each key and value after its length.
std::string note_of(const Schema& schema, std::string_view key) {
  const char* next = schema.metadata;
  if (next == nullptr) return {};
  const auto number = [&] { return item<std::int32_t>((next += 4) - 4, 0); };
  const auto text = [&] {
    const auto size = static_cast<std::size_t>(number());
    return std::string_view((next += size) - size, size);
  };
  for (std::int32_t left = number(); left > 0; --left) {
    const bool is_it = text() == key;
    if (const std::string_view value = text(); is_it) return std::string(value);
  }
  return {};
}

// In bytes, of a type that NumPy can view; or else 0.
std::size_t width_of(std::string_view format) {
  static const std::map<std::string_view, std::size_t> widths{
      {"c", 1},   {"C", 1},   {"s", 2},   {"S", 2},   {"e", 2},   {"i", 4},   {"I", 4},
      {"f", 4},   {"l", 8},   {"L", 8},   {"g", 8},   {"tdD", 4}, {"tdm", 8}, {"tts", 4},
      {"ttm", 4}, {"ttu", 8}, {"ttn", 8}, {"tss", 8}, {"tsm", 8}, {"tsu", 8}, {"tsn", 8},
      {"tDs", 8}, {"tDm", 8}, {"tDu", 8}, {"tDn", 8}, {"tiM", 4}, {"tiD", 8}, {"tin", 16}};
  const auto found = widths.find(format.substr(0, format.find(':')));
  return found != widths.end() ? found->second : 0;
}

std::int64_t index_at(char format, const void* buffer, std::int64_t at) {
  switch (format) {
    case 'c':
    case 'C':
      return item<std::uint8_t>(buffer, at);
    case 's':
    case 'S':
      return item<std::uint16_t>(buffer, at);
    case 'i':
    case 'I':
      return item<std::uint32_t>(buffer, at);
    default:
      return item<std::int64_t>(buffer, at);
  }
}

template <class Offset>
std::string_view text_between(const Array& array, std::int64_t at) {
  const auto first = item<Offset>(array.buffers[1], at);
  return {static_cast<const char*>(array.buffers[2]) + first,
          static_cast<std::size_t>(item<Offset>(array.buffers[1], at + 1) - first)};
}

// A view holds a length, and then up to 12 bytes of text or the place of a longer one.
std::string_view text_in_view(const Array& array, std::int64_t at) {
  const char* const view = static_cast<const char*>(array.buffers[1]) + 16 * at;
  const auto size = static_cast<std::size_t>(item<std::int32_t>(view, 0));
  if (size <= 12) return {view + 4, size};
  return {static_cast<const char*>(array.buffers[2 + item<std::int32_t>(view, 2)]) +
              item<std::int32_t>(view, 3),
          size};
}

// An integer of any width, lowest byte first, that stands for itself over 10 to the `scale`.
std::string decimal_text(std::vector<std::uint8_t> bytes, bool has_sign, int scale) {
  const bool is_negative = has_sign && bytes.back() >= 128;
  int carry = 1;
  for (std::size_t i = 0; is_negative && i < bytes.size(); ++i, carry >>= 8)
    bytes[i] = static_cast<std::uint8_t>(carry += 255 - bytes[i]);
  std::string text(static_cast<std::size_t>(std::max(0, -scale)), '0');
  do {
    int rest = 0;
    for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte, rest %= 10)
      *byte = static_cast<std::uint8_t>((rest = 256 * rest + *byte) / 10);
    text += static_cast<char>('0' + rest);
    while (!bytes.empty() && bytes.back() == 0) bytes.pop_back();
  } while (!bytes.empty() || std::ssize(text) <= scale);
  if (scale > 0) text.insert(static_cast<std::size_t>(scale), ".");
  if (is_negative) text += '-';
  return {text.rbegin(), text.rend()};
}

std::string uuid_text(const std::uint8_t* bytes) {
  std::string text;
  for (int i = 0; i < 16; ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) text += '-';
    for (const int digit : {bytes[i] / 16, bytes[i] % 16}) text += "0123456789abcdef"[digit];
  }
  return text;
}

class ColumnReader {
 public:
  explicit ColumnReader(const Schema& schema) : index_format_(schema.format[0]) {
    const Schema& type = schema.dictionary != nullptr ? *schema.dictionary : schema;
    column_.name = schema.name != nullptr ? schema.name : "";
    column_.is_dictionary = schema.dictionary != nullptr;
    kind_ = kind_of(type);
    if (kind_ == Kind::kPlain) width_ = width_of(column_.format = type.format);
    if (kind_ > Kind::kPlain || kind_ == Kind::kNull)
      column_.format = kind_ == Kind::kBoolean ? "b" : "u";
  }

  /// `rows` is the table's batch that `array` is part of, or else the array itself.
  void add(const Array& array, const Array& rows) {
    const std::int64_t first = array.offset + (&array == &rows ? 0 : rows.offset);
    const std::size_t before = column_.is_missing.size();
    const auto count = static_cast<std::size_t>(rows.length);
    column_.is_missing.resize(before + count, kind_ <= Kind::kNull ? 1 : 0);
    const bool is_in_place = kind_ == Kind::kPlain && !column_.is_dictionary;
    if (is_in_place && count > 0) {
      const std::uint8_t* const start = value_at(array, first, width_);
      column_.values.insert(column_.values.end(), start, start + count * width_);
    }
    column_.values.resize((before + count) * width_);
    if (kind_ <= Kind::kNull || (is_in_place && array.null_count == 0 && rows.null_count == 0))
      return;
    for (std::int64_t i = 0; i < rows.length; ++i) {
      const std::size_t row = before + static_cast<std::size_t>(i);
      const bool is_there = !is_null(rows, rows.offset + i) && !is_null(array, first + i) &&
                            (is_in_place || copy_cell(array, first + i, row));
      column_.is_missing[row] = is_there ? 0 : 1;
    }
  }

  ArrowColumn take() { return std::move(column_); }

 private:
  /// Those after kPlain become text.
  enum class Kind { kUnread, kNull, kPlain, kBoolean, kText, kLongText, kView, kDecimal, kUuid };

  static const std::uint8_t* value_at(const Array& array, std::int64_t at, std::size_t width) {
    return static_cast<const std::uint8_t*>(array.buffers[1]) +
           static_cast<std::size_t>(at) * width;
  }

  Kind kind_of(const Schema& type) {
    const std::string_view format = type.format;
    // What an extension's values mean is its own affair.
    const std::string extension = note_of(type, "ARROW:extension:name");
    if (extension == "arrow.uuid" && format == "w:16") return Kind::kUuid;
    if (!extension.empty() || type.dictionary != nullptr) return Kind::kUnread;
    if (format == "n") return Kind::kNull;
    if (format == "b") return Kind::kBoolean;
    if (format == "u" || format == "z") return Kind::kText;
    if (format == "U" || format == "Z") return Kind::kLongText;
    if (format == "vu" || format == "vz") return Kind::kView;
    // Polars has codes of its own for integers of 128 bits.
    has_sign_ = format != "_plu128";
    if (format == "_pli128" || format == "_plu128" ||
        std::sscanf(type.format, "d:%*d,%d,%zu", &scale_, &bits_) > 0)
      return Kind::kDecimal;
    return width_of(format) > 0 ? Kind::kPlain : Kind::kUnread;
  }

  // False if a dictionary has no value for it.
  bool copy_cell(const Array& cells, std::int64_t at, std::size_t row) {
    const Array& array = column_.is_dictionary ? *cells.dictionary : cells;
    if (column_.is_dictionary) {
      const std::int64_t index = index_at(index_format_, cells.buffers[1], at);
      if (index < 0 || index >= array.length) {
        throw InputError("row " + std::to_string(row + 1) + ", column '" + column_.name +
                         "': its code is not in the column's dictionary. Make the table again.");
      }
      if (is_null(array, at = array.offset + index)) return false;
    }
    if (kind_ == Kind::kPlain) {
      std::memcpy(&column_.values[row * width_], value_at(array, at, width_), width_);
    } else {
      const std::int32_t code = code_at(array, at);
      std::memcpy(&column_.values[row * width_], &code, width_);
    }
    return true;
  }

  std::int32_t code_at(const Array& array, std::int64_t at) {
    switch (kind_) {
      case Kind::kBoolean:
        return code_of(bit(array.buffers[1], at) ? "True" : "False");
      case Kind::kText:
        return code_of(text_between<std::int32_t>(array, at));
      case Kind::kLongText:
        return code_of(text_between<std::int64_t>(array, at));
      case Kind::kView:
        return code_of(text_in_view(array, at));
      case Kind::kUuid:
        return code_of(uuid_text(value_at(array, at, 16)));
      default:
        return code_of(
            decimal_text({value_at(array, at, bits_ / 8), value_at(array, at + 1, bits_ / 8)},
                         has_sign_, scale_));
    }
  }

  std::int32_t code_of(std::string_view text) {
    if (const auto found = codes_.find(text); found != codes_.end()) return found->second;
    const auto code = static_cast<std::int32_t>(codes_.size());
    codes_.emplace(column_.levels.emplace_back(text), code);
    return code;
  }

  ArrowColumn column_;
  char index_format_;
  std::size_t width_ = sizeof(std::int32_t);
  /// Of a decimal.
  bool has_sign_ = true;
  int scale_ = 0;
  std::size_t bits_ = 128;
  Kind kind_;
  /// The keys are views of the column's levels.
  std::unordered_map<std::string_view, std::int32_t> codes_;
};

void check(Stream& stream, int status) {
  if (status == 0) return;
  const char* const reason = stream.get_last_error(&stream);
  throw InputError(std::string("the Arrow stream failed: ") +
                   (reason != nullptr ? reason : std::strerror(status)));
}

}  // namespace

ArrowTable read_arrow(void* capsule_content) {
  Stream& stream = *static_cast<Stream*>(capsule_content);
  if (stream.release == nullptr)
    throw InputError("the Arrow stream has been read already. Give a new one, or a table.");
  Owned<Schema> schema;
  check(stream, stream.get_schema(&stream, &schema));
  ArrowTable table{std::string_view(schema.format) == "+s", note_of(schema, "pandas")};
  std::deque<ColumnReader> readers;
  if (!table.is_of_columns) readers.emplace_back(schema);
  for (std::int64_t i = 0; table.is_of_columns && i < schema.child_count; ++i)
    readers.emplace_back(*schema.children[i]);
  for (;;) {
    Owned<Array> batch;
    check(stream, stream.get_next(&stream, &batch));
    if (batch.release == nullptr) break;
    for (std::size_t i = 0; i < readers.size(); ++i)
      readers[i].add(table.is_of_columns ? *batch.children[i] : batch, batch);
  }
  for (ColumnReader& reader : readers) table.columns.push_back(reader.take());
  return table;
}

}  // namespace hfhr::python
